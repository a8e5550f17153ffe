from hearline.cli.main import main

main()
