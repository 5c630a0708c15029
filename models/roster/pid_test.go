package roster_test

import (
	"slices"
	"strings"
	"testing"

	"vestibule/models/hl7"
	"vestibule/models/roster"
	"vestibule/models/roster/rostertest"
)

func remarks(summary roster.Summary) string {
	var all []string
	for _, problem := range summary.Problems {
		if problem.Remark {
			all = append(all, problem.Cause.Error())
		}
	}
	return strings.Join(all, "; ")
}

func TestAPhoneOrEmailIsReadWholeOrLeftOutWithANote(t *testing.T) {
	for fields, want := range map[string][3]string{
		"^PRN^CP^^33^1^99001234":                    {"+33 1 99001234", "", ""},
		"705 555 0119^PRN^CP^^+52":                  {"+52 705 555 0119", "", ""},
		"020 7946 0958^PRN^PH^^44^20^79460958":      {"+44 20 79460958", "", ""},
		"^PRN^PH^^1^705^5550119^31":                 {"705-5550119 ext. 31", "", ""},
		"(705)555-0119X31^PRN^PH^^^705^5550119^31":  {"(705)555-0119X31", "", ""},
		"555-0119^PRN^PH^^^705^5550119":             {"705-5550119", "", ""},
		"none^PRN^CP~7055550100^EMR~7055550119^PRN": {"7055550119", "", ""},
		"7055550119|^NET^Internet^w@example.org":    {"7055550119", "w@example.org", ""},
		"^NET^^h@example.org|^NET^^w@example.org":   {"", "h@example.org", ""},
		"^NET^h@example.org|^WPN^CP^^^705^5550119":  {"705-5550119", "h@example.org", ""},
		"|7055550100^WPN^PH":                        {"", "", "PID-14: the phone is a work number and was left out"},
		"7055550119|^NET^Internet^w at example.org": {"7055550119", "", "PID-14: the email is not usable and was left out"},
	} {
		rows, summary := dryRun(t, roster.Options{}, text("f", adt("A04", 1, "PID|1||1||Li||19500101||||||"+fields)))
		same(t, [3]string{rows[0].Phone, rows[0].Email, remarks(summary)}, want)
	}
}

func TestEveryMergeEventMerges(t *testing.T) {
	clinic := rostertest.New(t)
	for _, event := range []string{"A18", "A30", "A34", "A36", "A40"} {
		kept, closed := "PID|1||K"+event+"||Li||19500101", "PID|1||C"+event+"||Li||19500101"
		clinic.Load(text("f", adt("A04", 1, kept), adt("A04", 2, closed), adt(event, 3, kept, "MRG|C"+event)))
		same(t, clinic.File("C"+event).MergedInto.UUID, clinic.File("K"+event).ID)
	}
}

func TestAHeaderWithWrongEncodingCharactersIsRefusedAsHL7(t *testing.T) {
	sound := adt("A04", 7, "PID|1||1||Li||19500101")
	for marks, want := range map[string]string{`^~\`: "MSH-2 is short", `^~&`: "MSH-2 is short", ``: "MSH-2 is short", `^~\\&`: "MSH-2 is wrong"} {
		flawed := strings.Replace(sound, `^~\&`, marks, 1)
		rows, summary := dryRun(t, roster.Options{}, text("f", flawed, sound))
		rejects(t, summary, "line 1: "+want)
		same(t, len(rows), 1)
		header, _ := hl7.Parse([]byte(flawed), nil)
		same(t, strings.Contains(string(hl7.Ack{Verdict: hl7.Malformed}.To(header)), "MSA|AR|7\r"), true)
	}
}

func TestTheNameIsTheOneInUseOrTheLastUsed(t *testing.T) {
	name := func(family, use, start, end string) string {
		return `{"family":"` + family + `","use":"` + use + `","period":{"start":"` + start + `","end":"` + end + `"}}`
	}
	for _, names := range [][]string{
		{name("Wrong", "official", "1980", "1999-03-01"), name("Right", "", "", "2012")},
		{name("Wrong", "maiden", "", ""), name("Right", "old", "", "")},
		{name("Wrong", "official", "1980", ""), name("Right", "official", "2001-06", "")},
		{name("Wrong", "official", "2090", ""), name("Right", "usual", "", "")},
		{name("", "official", "", ""), name("Right", "old", "", "")},
	} {
		for range 2 {
			slices.Reverse(names)
			rows, _ := dryRun(t, roster.Options{}, text("f", strings.Replace(patientJSON("1", "1", "X"), `{"family":"X"}`, strings.Join(names, ","), 1)))
			same(t, rows[0].FamilyName, "Right")
		}
	}
	for _, names := range []string{"Wrong^^^^^^L^^^^^^19990301~Right^^^^^^L^^^^^^20120101", "Wrong^^^^^^M~Right^^^^^^N", "^^^^^^L~Right"} {
		rows, _ := dryRun(t, roster.Options{}, text("f", adt("A04", 1, "PID|1||1||"+names+"||19500101")))
		same(t, rows[0].FamilyName, "Right")
	}
}
