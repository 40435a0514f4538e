# SPDX-License-Identifier: GPL-2.0
#
# Judge the TAP of a suite that has exited with "status": print each failure
# with the lines that led up to it, and write "PASSED FAILED" to the file "counts".

function fail(why)
{
	for (line = held > 15 ? held - 14 : 1; line <= held; line++)
		print substr(context[line % 15], 1, 300)
	print why
	failed++
	held = 0
}

/^1\.\.[0-9]+/			{ plans++; planned = substr($1, 4) + 0; next }
/^Bail out!/			{ fail($0); next }
!/^(not )?ok( |$)/		{ context[++held % 15] = $0; next }
				{ ran++ }
/^not/ || toupper($0) ~ /# *(SKIP|TODO)/ { fail($0); next }
				{ passed++; held = 0 }

END {
	if (plans != 1)
		fail("expected one plan, found " plans + 0)
	else if (ran != planned || !ran)
		fail("planned " planned " tests, ran " ran + 0)
	else if (status != 0 && !failed)
		fail("exit status " status)
	print passed + 0, failed + 0 >counts
}
