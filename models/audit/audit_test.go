package audit_test

import (
	"strings"
	"testing"

	. "vestibule/models/modeltest"
	"vestibule/models/people"
)

func TestTheTrailIsAppendOnlyAndPeopleAreKeptForGood(t *testing.T) {
	t.Parallel()
	c := New(t)
	c.Enrolled(c.Staff(people.Clerk), false)
	for _, statement := range []string{
		`UPDATE audit_events SET kind = 'other'`, `DELETE FROM audit_events`, `TRUNCATE audit_events`,
		`UPDATE identity_checks SET passed = false`, `DELETE FROM identity_checks`,
		`DELETE FROM people`, `TRUNCATE people CASCADE`, `DELETE FROM accounts`,
	} {
		if err := c.DB.Exec(statement).Error; err == nil || !strings.Contains(err.Error(), "append-only") {
			t.Errorf("%s: %v", statement, err)
		}
	}
}

func TestTheProbeLeavesNothingBehind(t *testing.T) {
	t.Parallel()
	c := New(t)
	before := c.Count("audit_events")
	Check(t, c.Trail.Probe(t.Context(), c.DB))
	Equal(t, "events", c.Count("audit_events"), before)
	c.BreakTrail()
	if c.Trail.Probe(t.Context(), c.DB) == nil {
		t.Error("the probe passed on a trail that cannot be written")
	}
}
