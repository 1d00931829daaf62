"""An island like Ærø that couples electricity, district heat, a ferry, biogas and methanol."""
