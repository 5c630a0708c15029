package audit_test

import (
	"strings"
	"testing"

	"vestibule/models/audit"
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

type noted struct {
	Note  string  `json:"note"`
	Share float64 `json:"share"`
}

func (noted) Kind() (audit.Class, string) { return audit.System, "test.noted" }

func TestAWriteFailsIfATriggerAltersOrDropsItsEvent(t *testing.T) {
	t.Parallel()
	c := New(t)
	record := func() error {
		return c.Trail.Record(c.DB, From, audit.About{OrganizationID: c.Organization.ID}, noted{"<é>", 1e-7})
	}
	for _, trigger := range [][2]string{
		{"audit_events", `NEW.details = NEW.details - 'note'; RETURN NEW`},
		{"audit_events", `NEW.organization_id = NULL; RETURN NEW`},
		{"audit_events", `RETURN NULL`},
		{"audit_vouchers", `RETURN NULL`},
	} {
		c.Exec(`CREATE FUNCTION meddle() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ` + trigger[1] + `; END $$`)
		c.Exec(`CREATE TRIGGER meddle BEFORE INSERT ON ` + trigger[0] + ` FOR EACH ROW EXECUTE FUNCTION meddle()`)
		if err := record(); err == nil || !strings.Contains(err.Error(), "altered or dropped") {
			t.Errorf("%v: %v", trigger, err)
		}
		c.Exec(`DROP FUNCTION meddle CASCADE`)
	}
	Equal(t, "events kept", len(c.Events("test.noted")), 0)
	Check(t, record())
}
