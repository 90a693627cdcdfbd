"""Reading tables as people save them, and writing ones that open correctly in Polish Excel."""
