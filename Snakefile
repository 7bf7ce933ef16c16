include: "workflow/Snakefile"


# An included file's first rule is not the default target.
workflow.default_target = "all"
