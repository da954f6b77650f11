"""From a TOML spec to a model and its analyses. A spec is data: reading one never runs code."""

from bayes_shark.spec.spec import Spec, load_spec

__all__ = ["Spec", "load_spec"]
