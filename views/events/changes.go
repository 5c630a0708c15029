package events

import (
	"time"

	"vestibule/models/audit"
	"vestibule/models/people"
)

// Changes is Details for old and new values that are not in an entry's details, such as decrypted ones.
func Changes(lang people.Language, zone *time.Location, changes audit.Differences) (details []Detail) {
	w := wording{lang, zone}
	for _, change := range changes {
		details = append(details, Detail{w.label(change.Field), w.change(change)})
	}
	return details
}
