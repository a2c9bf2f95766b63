"""One module for each part of seqval; `seqval.validation.model` says what a module holds."""
