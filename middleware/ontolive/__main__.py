from ontolive.cli import main

main()
