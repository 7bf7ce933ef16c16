for publication in PAPERS:

    rule:
        """Every figure and table of one publication."""
        name:
            publication
        input:
            paper_results(publication),


rule papers:
    input:
        paper_results(*PAPERS),
