package events

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"time"

	"vestibule/models/audit"
	"vestibule/models/people"
	"vestibule/views/locales"
)

// Detail is one thing that an entry says, in words.
type Detail struct{ Label, Value string }

// Details lists what an entry says beyond its sentence, with each change as "old → new" (9.2b).
// A field is labelled by the message "detail.<field>", and a value put into words by
// "detail.<field>.<value>"; without one, either is shown as it is stored.
func Details(lang people.Language, zone *time.Location, entry audit.Entry) []Detail {
	w := wording{lang, zone}
	details := w.object(entry.Details)
	// Beside a check that failed, a bare "Reason" would read as the reason for that.
	for i, detail := range details {
		if strings.HasPrefix(entry.Kind, "identity.") && detail.Label == w.label("reason") {
			details[i].Label = w.first("checks.why_remote")
		}
	}
	return details
}

type wording struct {
	lang people.Language
	zone *time.Location
}

func (w wording) object(raw json.RawMessage) (details []Detail) {
	var fields map[string]json.RawMessage
	if json.Unmarshal(raw, &fields) != nil {
		return nil
	}
	for _, field := range slices.Sorted(maps.Keys(fields)) {
		var changes audit.Differences
		if json.Unmarshal(fields[field], &changes) == nil && len(changes) > 0 && changes[0].Field != "" {
			for _, change := range changes {
				details = append(details, Detail{w.label(change.Field), w.change(change)})
			}
		} else if value := w.value(field, fields[field]); value != "" && field != "sealed_changes" {
			details = append(details, Detail{w.label(field), value})
		}
	}
	return details
}

func (w wording) change(change audit.Difference) string {
	if change.Old == "true" && change.New == "true" {
		return locales.Text(w.lang, "events.replaced") // Older events name no token.
	}
	none := locales.Text(w.lang, "events.none")
	return cmp.Or(w.text(change.Field, change.Old), none) + " → " + cmp.Or(w.text(change.Field, change.New), none)
}

func (w wording) label(field string) string {
	return cmp.Or(w.first("detail."+field, "field."+field, "fact."+field), capitalized(strings.ReplaceAll(field, "_", " ")))
}

func (w wording) value(field string, raw json.RawMessage) string {
	var text string
	var list []json.RawMessage
	var parts []string
	switch {
	case json.Unmarshal(raw, &text) == nil:
		return w.text(field, text)
	case json.Unmarshal(raw, &list) == nil:
		for _, item := range list {
			parts = append(parts, w.value(field, item))
		}
		return strings.Join(parts, "; ")
	case raw[0] == '{':
		for _, detail := range w.object(raw) {
			parts = append(parts, locales.Text(w.lang, "events.pair", "Label", detail.Label, "Value", detail.Value))
		}
		return strings.Join(parts, ", ")
	}
	return w.text(field, string(raw))
}

func (w wording) text(field, text string) string {
	if moment, err := time.Parse(time.RFC3339, text); err == nil {
		if moment.IsZero() {
			return ""
		}
		return locales.Moment(w.lang, moment.In(w.zone))
	}
	switch {
	case text == "true" || text == "false":
		return w.first("detail."+field+"."+text, "events."+text)
	case field == "sealed_fields":
		return w.label(text)
	case families[field] != "":
		return cmp.Or(w.first("detail."+field+"."+text, families[field]+text), text)
	}
	return cmp.Or(w.first("detail."+field+"."+text), text)
}

// families are the messages in which some page already has words for a field's values.
var families = map[string]string{
	"role": "role.", "language": "language.", "kind": "document.", "method": "detail.methods.", "flaw": "custody.flaw.",
	"authority": "authority.", "reason": "reason.", "source": "objection.", "proof": "evidence.label.", "ending": "video.ending.",
	"ground": "video.ground.", "closure": "video.closure.",
}

// first is the first of the messages that exists, or "".
func (w wording) first(ids ...string) string {
	if i := slices.IndexFunc(ids, locales.Has); i >= 0 {
		return locales.Text(w.lang, ids[i])
	}
	return ""
}
