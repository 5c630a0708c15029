package accreditation

import (
	"slices"
	"time"

	"github.com/google/uuid"
)

// Verdict is what the pack can honestly say of a rule.
type Verdict string

// The verdicts.
const (
	Failed        Verdict = "failed"         // A check failed, on the cases that are named.
	Checked       Verdict = "checked"        // Checks looked at some cases, and none failed.
	NoCases       Verdict = "no_cases"       // There are checks, and nothing yet for them to look at.
	ByDesign      Verdict = "by_design"      // The program or the database refuses a breach.
	OperatorsDuty Verdict = "operators_duty" // It depends on what people do outside the program.
)

// Verdicts lists them, the most pressing first.
func Verdicts() []Verdict { return []Verdict{Failed, Checked, NoCases, ByDesign, OperatorsDuty} }

// Section is the rules on one subject.
type Section struct {
	Name     string
	Findings []Finding
}

// Finding is how one rule stands.
type Finding struct {
	Rule string
	// Settings names those of the pack's that bear on the rule.
	Settings []string
	Evidence []Evidence
	// Basis is what the rule rests on besides its checks: ByDesign, OperatorsDuty or nothing.
	Basis Verdict
	// Cases has the latest few that failed each check, by its ID.
	Cases map[string][]Case
}

// Evidence is one count from the data: a figure, or a check.
type Evidence struct {
	ID    string
	Count int
	// Breach is true of a check, whose count should be zero.
	Breach bool
	// Either is true if the count stands for yes (1) or no (0).
	Either bool
	// Examined is how many cases a check looked at.
	Examined int
}

// Case is one record that failed a check.
type Case struct {
	// Record is its ID, which the trail and the hand-over also give.
	Record   string        `json:"record"`
	At       time.Time     `json:"at"`
	PersonID uuid.NullUUID `json:"person"`
	// Name is the person's or, for a case about nobody, the thing's.
	Name   string `json:"name"`
	UserID string `json:"user_id"`
	Staff  bool   `json:"staff"`
	// Withheld is true, and only At is left, when the reader may not know who it is.
	Withheld bool `json:"-"`
}

// seenBy keeps from all but the privacy officer why a patient's or delegate's account was stopped (10.4a).
func (c Case) seenBy(privacyOfficer bool, m measure) Case {
	if m.confidential && !c.Staff && !privacyOfficer {
		return Case{At: c.At, Withheld: true}
	}
	return c
}

// Fails reports whether there is something that there should not be.
func (e Evidence) Fails() bool { return e.Breach && e.Count > 0 }

// Fails reports whether the data shows a breach of the rule.
func (f Finding) Fails() bool { return slices.ContainsFunc(f.Evidence, Evidence.Fails) }

// Checked reports whether the data could show one.
func (f Finding) Checked() bool {
	return slices.ContainsFunc(f.Evidence, func(e Evidence) bool { return e.Breach })
}

// Examined is the most cases that one of the rule's checks looked at. A sum would count some twice.
func (f Finding) Examined() (most int) {
	for _, evidence := range f.Evidence {
		most = max(most, evidence.Examined)
	}
	return most
}

// Verdict never lets a check pass for evidence if it had nothing to look at, or only guards a rule that rests on something else.
func (f Finding) Verdict() Verdict {
	switch {
	case f.Fails():
		return Failed
	case f.Basis != "":
		return f.Basis
	case f.Examined() > 0:
		return Checked
	}
	return NoCases
}

type section struct {
	name  string
	rules []rule
}

func sections() []section {
	return []section{
		{"patients", patientRules()}, {"registration", slices.Concat(registrarRules(), proofRules(), accountRules())}, {"suspension", suspensionRules()},
		{"authentication", slices.Concat(factorRules(), passwordRules(), safeguardRules())},
		{"federation", federationRules()}, {"audit", auditRules()}, {"support", slices.Concat(supportRules(), accreditationRules())},
	}
}

func rules() (all []rule) {
	for _, section := range sections() {
		all = append(all, section.rules...)
	}
	return all
}

// RuleIDs lists every rule.
func RuleIDs() (ids []string) {
	for _, rule := range rules() {
		ids = append(ids, rule.id)
	}
	return ids
}

// judge sets beside each rule the evidence of a census of the data, and of one of the pack's own records.
func judge(data, own census, privacyOfficer bool) (judged []Section) {
	for _, section := range sections() {
		findings := make([]Finding, len(section.rules))
		for i, rule := range section.rules {
			findings[i] = rule.judge(data, own, privacyOfficer)
		}
		judged = append(judged, Section{Name: section.name, Findings: findings})
	}
	return judged
}

func (r rule) judge(data, own census, privacyOfficer bool) Finding {
	finding := Finding{Rule: r.id, Settings: r.settings, Basis: r.basis, Cases: map[string][]Case{}}
	for _, m := range r.measures {
		taken := data
		if m.prompt {
			taken = own
		}
		finding.Evidence = append(finding.Evidence, Evidence{
			ID: m.id, Count: taken.Counts[m.id], Breach: isCheck(m), Either: m.either, Examined: taken.Examined[m.id],
		})
		for _, failed := range taken.Cases[m.id] {
			finding.Cases[m.id] = append(finding.Cases[m.id], failed.seenBy(privacyOfficer, m))
		}
	}
	return finding
}
