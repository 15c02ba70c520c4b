"""What tasks take and give: a job, its rows, a model and a result."""
