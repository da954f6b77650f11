from bayes_shark.cli import main

main()
