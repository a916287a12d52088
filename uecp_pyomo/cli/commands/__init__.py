"""One module for each command. `uecp_pyomo.cli.app.COMMANDS` lists them."""
