"""What a study is: its file, instances and methods."""
