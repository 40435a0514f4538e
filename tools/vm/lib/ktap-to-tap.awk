# SPDX-License-Identifier: GPL-2.0
#
# Flatten KUnit's nested report to one TAP line for each case, and fail unless
# there are cases and every one of them, with every parameter, has passed.

function result(passed, name)
{
	print (passed ? "ok " : "not ok ") ++cases " " name
	failed += !passed
	skipped = 0
}

function title(line)
{
	sub(/^ *(not )?ok [0-9]+ /, "", line)
	return line
}

BEGIN				{ print "TAP version 13" }
				{ sub(/^\[[ 0-9.]+\] /, "") }
/^    # Subtest: /		{ suite = $3; failed_before = failed; next }
/# SKIP/			{ skipped = 1 }
/^    (not )?ok /		{ result($1 == "ok" && !skipped, suite "." title($0)); next }
/^(not )?ok /			{
	if (failed == failed_before && ($1 == "not" || skipped))
		result(0, title($0))
	next
}
/^ *ok / && !/# SKIP/		{ next }
/^ *(KTAP version|1\.\.[0-9]+$|# (module|Subtest|Totals): )|: pass:[0-9]+ fail:/ { next }
/loading out-of-tree module/	{ next }
				{ sub(/^ *(# )?/, ""); print "# " $0 }

END {
	if (!cases)
		result(0, "no KUnit case has run")
	print "1.." cases
	exit failed > 0
}
