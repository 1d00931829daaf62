"""From the weather to what plant can deliver, as pure functions of arrays. A gap (NaN) in gives a gap out."""
