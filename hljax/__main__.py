from hljax.cli import main

main(prog_name="hljax")
