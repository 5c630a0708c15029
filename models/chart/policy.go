package chart

import (
	"crypto/sha256"
	"fmt"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/chart/internal/gate"
)

// policy is what an organization has decided about all of its records.
type policy struct {
	rules  []Rule
	labels []LocalLabel
}

func policyOf(tx *gorm.DB, organization uuid.UUID) (p policy, err error) {
	if p.rules, err = rulesOf(tx, organization); err != nil {
		return policy{}, err
	}
	p.labels, err = localLabelsOf(tx, organization)
	return p, err
}

// sum changes whenever the same items might be decided or ordered otherwise.
func (p policy) sum() []byte {
	sum := sha256.Sum256(fmt.Appendf(nil, "%d %#v %#v", ReaderVersion, p.rules, p.labels))
	return sum[:]
}

// forRecord puts the policy, and one record's marks, in that record's tags.
func (p policy) forRecord(tag gate.Tagger, marks []mark, live bool) gate.Policy {
	decided := gate.Policy{Labels: gate.Standard(tag)}
	for _, label := range p.labels {
		local := gate.Local(tag, label.System, label.Code)
		decided.Labels[local] = max(decided.Labels[local], label.Audience)
	}
	for _, rule := range p.rules {
		decided.Delays = append(decided.Delays, gate.Delay{Tag: rule.tag(tag), Days: rule.Days, Forever: rule.Withheld})
	}
	for _, m := range marks {
		decided.Marks = append(decided.Marks, m.forGate(tag, live))
	}
	return decided
}
