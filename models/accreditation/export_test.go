package accreditation

import (
	"github.com/google/uuid"
	"gorm.io/gorm"
)

// CheckIDs lists every check.
func CheckIDs() (ids []string) {
	for _, m := range measures(isCheck) {
		ids = append(ids, m.id)
	}
	return ids
}

// Assess runs one check inside tx, and returns how many cases it looked at and the first that failed.
func (s *Service) Assess(tx *gorm.DB, organization uuid.UUID, id string) (examined int, failed []Case, err error) {
	check, data := measures(func(m measure) bool { return m.id == id }), s.survey(tx, organization)
	if check[0].prompt {
		pack, err := s.gather(tx, organization)
		if err != nil {
			return 0, nil, err
		}
		data.pack = &pack
	}
	taken, err := data.take(check)
	return taken.Examined[id], taken.Cases[id], err
}
