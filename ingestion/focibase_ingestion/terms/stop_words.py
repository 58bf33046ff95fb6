"""The words that name no subject. Unlike general lists, these spare "back", "system", "interest",
"self", "up", "down", "top", "first", "no", "one" and "well", which the field's terms are made of.
"""

# Dropped from texts and terms alike, so that "theory mind" matches "theory of mind".
LINKING_WORDS = frozenset(["at", "by", "for", "from", "in", "of", "on", "the", "to", "with"])

# Never a term or part of a term found in text. A listed phrase may hold them, as "free will" does.
_OTHERS = """
    a an this that these those each either neither every both all any some such another other
    others same own several many much more most few fewer less least
    i me my we us our ours you your he him his she her hers it its they them their theirs
    itself himself herself ourselves themselves
    who whom whose which what when where why how whether whereby wherein
    and or nor not but if then than as so because although though while whilst whereas since
    unless until yet thus hence therefore however moreover furthermore nevertheless nonetheless
    about above across after against along among amongst around before behind below beside
    besides between beyond despite during except into onto over per through throughout toward
    towards under upon versus via vs within without
    am is are was were be been being do does did doing done have has had having
    can cannot could may might must shall should will would
    also again already always almost often only just even ever never still very too rather quite
    here there now thereby therein herein respectively indeed instead otherwise
    al et etc eg ie cf fig figs
"""
STOP_WORDS = LINKING_WORDS | frozenset(_OTHERS.split())
