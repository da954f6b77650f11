"""The report's sections on a spatial fit."""

from bayes_shark.models.spatial.plots import SpatialPlots
from bayes_shark.report.blocks import Block, Picture, Section


def sections(plot: SpatialPlots, tables: set[str]) -> list[Section]:
    """Each picture is there if the fit has its table."""
    pictures = {
        "Regions and movement": {
            "regional_trajectories": Picture(
                plot.regions,
                "Medians and 95% intervals by region. A region's F is that of its most fished age.",
            ),
            "seasonal_movement": Picture(
                plot.movement,
                "The share of a region's fish that move to a neighbour as each season starts, "
                "with its 95% interval. Where movement differs by age, it is for the middle age.",
            ),
        },
        "Fishing": {
            "fishery_impact": Picture(
                plot.fishery_impact,
                "Spawning biomass as fished, and as it would have been with no fishing.",
            ),
            "impact_by_group": Picture(
                plot.impact,
                "What each group of fleets has removed, as a share of the spawning biomass with no "
                "fishing. The groups compete for fish, so these do not sum to the whole.",
            ),
            "selectivity_at_age": Picture(plot.selectivity, "Each curve over its highest value."),
            "catchability_by_season": Picture(
                plot.catchability, "Catchability: F in a season at the mean effort."
            ),
        },
        "Recruitment and growth": {
            "recruitment": Picture(
                plot.recruitment, "Recruits over R0: medians and 95% intervals."
            ),
            "length_at_age": Picture(plot.growth, "Length at age, with the mean's 95% interval."),
        },
        "Fits to catch and effort": {
            "effort_deviations": Picture(
                plot.effort_deviations,
                "Effort deviations by season, with their yearly mean in black. Above zero, a fleet "
                "caught more than its effort and the stock explain. They should show no trend.",
            ),
            "catch_fits": Picture(
                plot.catch_fits,
                "Observed catch (dots, where it is known) and the fit, by season.",
            ),
        },
        "Fits to the sizes": {
            "lengths_by_fleet": Picture(plot.lengths, _SIZES.format("lengths")),
            "mean_lengths_by_season": Picture(plot.mean_lengths, _MEANS.format("length")),
            "weights_by_fleet": Picture(plot.weights, _SIZES.format("weights")),
            "mean_weights_by_season": Picture(plot.mean_weights, _MEANS.format("weight")),
        },
        "Fits to the tags": {
            "tag_returns": Picture(plot.tags, _TAGS.format("the fleets that caught them")),
            "tag_routes": Picture(plot.tag_routes, _TAGS.format("region of release and of return")),
        },
    }
    found: dict[str, list[Block]] = {
        title: [picture for table, picture in own.items() if table in tables]
        for title, own in pictures.items()
    }
    return [Section(title, blocks) for title, blocks in found.items() if blocks]


_SIZES = "Observed {} (grey) and the fit, over all years."
_MEANS = "Each sample's mean {}, within two standard errors, and the fit."
_TAGS = (
    "Tags returned after mixing (dots), by {}. The line is the expected number, and the band holds "
    "95% of replicated counts."
)
