"""The kernels for an extension, whose rows can charge or reward any content, slot and age."""
