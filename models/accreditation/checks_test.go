package accreditation_test

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"vestibule/models/accreditation"
	"vestibule/models/demo"
	"vestibule/models/entitlement"
	"vestibule/models/federation"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/risk"
)

// trial shows both sides of one check. Its SQL runs with every constraint and trigger in force, so a check
// for something that the database refuses can have no trial. Words such as :nurse stand for the cast's IDs.
type trial struct {
	// given is SQL for a case that comes close, and passes.
	given string
	// breach, later and tamper each make it fail.
	breach string
	later  time.Duration
	tamper func(clinic) (undo func())
	// names are those of the cases that then fail.
	names string
}

// bench is a clinic with no fault, where each trial runs in a transaction that is rolled back.
type bench struct {
	clinic
	neighbour uuid.UUID
	words     *strings.Replacer
}

// The cast's names.
const nurse, head, patient = "Nadia Zhivkov", "Hector Zhivkov", "Odile Fréchette"

func newBench(t *testing.T) bench {
	c, ctx := newClinic(t), t.Context()
	admin := c.hire("Hector", people.ResponsiblePerson, people.SystemAdministrator)
	clinician, registrar := c.hire("Nadia", people.Clinician), c.visitor(people.Registrar)
	Check(t, c.attest(admin))
	file, _ := c.Enrolled(demo.User{Actor: c.clerk}, false)
	service := Must(c.Offer(ctx, entitlement.Service{Code: "labs", Level: people.AL2}))
	Check(t, c.Entitle(ctx, c.visitor(people.Sponsor), clinician, service))
	connection := federation.Blank(federation.OIDC, uuid.NullUUID{UUID: service.ID, Valid: true})
	connection.Name, connection.Demand, connection.OIDC.RedirectURIs = "Labs", risk.Passkey, []string{"https://labs.example/return"}
	connection, _, err := c.Federation.Register(ctx, admin, connection)
	Check(t, err)
	b := bench{clinic: c, neighbour: c.Neighbour().Organization.ID}
	Check(t, c.Ledger.Seal(ctx))
	Must(c.Oversight.Verify(ctx, From))
	Check(t, c.Ledger.Seal(ctx))

	words := []string{":new", "gen_random_uuid()", ":support", fmt.Sprintf(`'\x%x'`, []byte(c.Phones.Hash("+16135550199")))}
	one, two, three := people.NewID(), people.NewID(), people.NewID()
	for word, id := range map[string]uuid.UUID{
		":org": c.Organization.ID, ":nurse": clinician.ID, ":head": admin.ID, ":patient": file.ID, ":registrar": registrar.ID,
		":clerk": c.clerk.ID, ":service": service.ID, ":connection": connection.ID, ":one": one, ":two": two, ":three": three,
	} {
		words = append(words, word, "CAST('"+id.String()+"' AS uuid)")
	}
	// The moments :t1 to :t3 are a minute apart, after all that the cast has done. The last is the present.
	for _, word := range []string{":t1", ":t2", ":t3"} {
		c.Time.Advance(time.Minute)
		words = append(words, word, "CAST('"+c.Clock.Now().Format(time.RFC3339)+"' AS timestamptz)")
	}
	b.words = strings.NewReplacer(words...)
	return b
}

// assess runs a check after some SQL, as a database role that can only read, unless the SQL says otherwise.
func (b bench) assess(t *testing.T, organization uuid.UUID, check string, statements ...string) (examined int, names string) {
	t.Helper()
	tx := b.DB.Begin()
	defer tx.Rollback()
	script := strings.Join(statements, ";")
	if script != asOwner {
		script += "; SET LOCAL ROLE pg_read_all_data"
	}
	_, err := tx.Statement.ConnPool.ExecContext(t.Context(), b.words.Replace(script))
	Check(t, err)
	examined, failed, err := b.Accreditation.Assess(tx, organization, check)
	Check(t, err)
	var named []string
	for _, each := range failed {
		named = append(named, cmp.Or(each.Name, theState))
	}
	return examined, strings.Join(slices.Sorted(slices.Values(named)), ", ")
}

const (
	asOwner = ";RESET ROLE"
	// theState is the name of the one case of a check of how things stand.
	theState = "the state"
	// theBroker is the name of the one connected service.
	theBroker = "Labs"
)

func (b bench) try(t *testing.T, check string, trial trial) {
	_, names := b.assess(t, b.Organization.ID, check, trial.given)
	Equal(t, "failures before the breach", names, "")

	_, before := b.assess(t, b.neighbour, check)
	b.Time.Advance(trial.later)
	defer b.Time.Advance(-trial.later)
	if trial.tamper != nil {
		defer trial.tamper(b.clinic)()
	}
	examined, names := b.assess(t, b.Organization.ID, check, trial.given, trial.breach)
	Equal(t, "failures after it", names, trial.names)
	Equal(t, "it looked at each case that failed", examined > strings.Count(names, ", "), true)

	// Only the state of things, the services and the trail's positions belong to every organization.
	if trial.names != theState && trial.names != theBroker && !strings.HasPrefix(trial.names, "#") {
		_, after := b.assess(t, b.neighbour, check, trial.given, trial.breach)
		Equal(t, "failures at another organization", after, before)
	}
}

func TestThePackDescribesEachServiceAndWhatItIsTold(t *testing.T) {
	t.Parallel()
	services := newBench(t).pack().System.Services
	labs := services[0].Connection
	Equal(t, "the service", fmt.Sprintln(len(services), labs.Name, services[0].Level, labs.Demand, len(labs.SecretHash)), "1 Labs AL2 passkey 0\n")
	Equal(t, "it is told the licences", slices.Contains(labs.Release.Attributes, federation.Licences), true)
}

func TestEveryCheckHasACaseThatFailsItAndNamesThatCase(t *testing.T) {
	t.Parallel()
	b, trials := newBench(t), map[string][]trial{}
	for _, some := range []map[string][]trial{identityTrials(), accountTrials(), signInTrials(), serviceTrials()} {
		maps.Copy(trials, some)
	}
	for _, check := range accreditation.CheckIDs() {
		if len(trials[check]) == 0 {
			t.Errorf("nothing shows that the check %s can fail: give it a trial", check)
		}
		for i, trial := range trials[check] {
			t.Run(fmt.Sprint(check, "/", i+1), func(t *testing.T) {
				if trial.names == "" {
					t.Fatal("a trial must name a case that fails")
				}
				b.try(t, check, trial)
			})
		}
		delete(trials, check)
	}
	Equal(t, "trials of checks that no longer exist", fmt.Sprint(slices.Collect(maps.Keys(trials))), "[]")
}
