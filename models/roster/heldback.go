package roster

import (
	"cmp"
	"context"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/google/uuid"

	"vestibule/models/chart"
	"vestibule/models/fhir"
)

// warning is a source's word that some stretch of the input is not all that it has.
type warning struct {
	at   Position
	from origin
	// says is the source's own text, in which types and a patient may be named.
	says     string
	envelope *fhir.Envelope
}

// search is one page of a search's results.
type search struct {
	warning
	matches int
	// owner is the key of the patient of its first item.
	owner string
}

// heldBack works out which parts of which records a source's warnings are about.
type heldBack struct {
	warnings []warning
	searches []*search
	// holds has the parts that each stretch under a warning has items for. The empty part stands for the Patient.
	holds map[scope]map[place]bool
}

func (o origin) closest() scope { return scope{o.file, o.bundle} }

// survey notes what an entry shows of things left out.
func (h *heldBack) survey(entry fhir.Entry, owner fhir.Reference, at Position, from origin) {
	here := warning{at: at, from: from, envelope: entry.Envelope}
	if entry.Type == "OperationOutcome" && warnsOfOmission(entry) {
		here.says = string(entry.JSON)
		h.warnings = append(h.warnings, here)
	}
	if entry.Envelope == nil {
		return
	}
	if len(h.searches) == 0 || h.searches[len(h.searches)-1].envelope != entry.Envelope {
		if entry.Envelope.Type != "searchset" && !isCutDown(entry.Envelope) {
			return
		}
		h.searches = append(h.searches, &search{warning: here})
	}
	page := h.searches[len(h.searches)-1]
	page.owner = cmp.Or(page.owner, linkOf(owner, "Patient").Key)
	if entry.Type != "OperationOutcome" {
		page.matches++
	}
}

func isCutDown(bundle *fhir.Envelope) bool {
	return fhir.Concept{Coding: slices.Concat(bundle.Meta.Security, bundle.Meta.Tag)}.Has("REDACTED", "SUBSETTED", "MASKED")
}

var foundNothing = regexp.MustCompile(`(?i)\bno (results|records|matches|matching|data|resources)\b`)

// warnsOfOmission takes a warning for one unless it is known to be harmless: a false alarm costs less than false comfort.
func warnsOfOmission(entry fhir.Entry) bool {
	type issue struct {
		Severity, Code, Diagnostics string
		Details                     fhir.Concept
	}
	var outcome struct{ Issue fhir.List[issue] }
	_ = fhir.Decode(entry.JSON, &outcome) // What can be read of it still counts.
	return slices.ContainsFunc(outcome.Issue, func(i issue) bool {
		switch {
		case slices.Contains([]string{"incomplete", "suppressed", "too-costly", "forbidden", "timeout", "throttled"}, i.Code):
			return true
		case i.Severity == "warning":
			harmless := slices.Contains([]string{"informational", "not-found", "code-invalid", "extension", "invariant"}, i.Code)
			return !harmless && !foundNothing.MatchString(i.Diagnostics+" "+i.Details.Label())
		}
		return i.Severity == "error" || i.Severity == "fatal"
	})
}

// endSurvey warns of each search that has pages which are not in the import.
func (h *heldBack) endSurvey() {
	// The pages of one search are known by having the same patient and total.
	type whole struct {
		owner string
		total int
	}
	pages, matches := map[string]bool{}, map[whole]int{}
	for _, page := range h.searches {
		pages[page.envelope.LinkTo("self")] = true
		if page.matches < page.envelope.Total {
			matches[whole{page.owner, page.envelope.Total}] += page.matches
		}
	}
	for _, page := range h.searches {
		total, next := page.envelope.Total, page.envelope.LinkTo("next")
		missing := next != "" && !pages[next]
		if page.matches < total {
			missing = matches[whole{page.owner, total}] < total
		}
		if missing || isCutDown(page.envelope) {
			h.warnings = append(h.warnings, page.warning)
		}
	}
	h.searches = nil
	h.holds = map[scope]map[place]bool{}
	for _, warning := range h.warnings {
		for _, within := range warning.stretches() {
			h.holds[within] = map[place]bool{}
		}
	}
}

// stretches is where to look for what a warning is about, closest first. An export keeps its errors in a file of their own.
func (w warning) stretches() []scope {
	if w.envelope != nil {
		return []scope{w.from.closest()}
	}
	return w.from.nearby()
}

func (h *heldBack) noteHolds(from origin, at place) {
	for _, within := range from.nearby() {
		if places := h.holds[within]; places != nil {
			places[at] = true
		}
	}
}

var (
	typeNamed    = regexp.MustCompile(`\b[A-Z][A-Za-z]+\b`)
	patientNamed = regexp.MustCompile(`(?:\bPatient/|[?&](?:patient|subject)=(?:Patient/)?)([A-Za-z0-9-]+(?:\.[A-Za-z0-9-]+)*)`)
)

// subject is the parts and the patient that the warning's text or its search names. Either may be missing.
func (w warning) subject() (parts []chart.Part, patient fhir.Reference) {
	text := w.says
	if w.envelope != nil {
		asked, _ := url.PathUnescape(cmp.Or(w.envelope.LinkTo("self"), w.envelope.LinkTo("next")))
		text += " " + asked
	}
	for _, name := range typeNamed.FindAllString(text, -1) {
		if part := chart.PartOf(name); part != "" && !slices.Contains(parts, part) {
			parts = append(parts, part)
		}
	}
	if named := patientNamed.FindStringSubmatch(text); named != nil {
		patient.Reference = "Patient/" + named[1]
	}
	return parts, patient
}

// markHeldBack leaves a gap in every part that a warning may be about.
func (r *run) markHeldBack(ctx context.Context) error {
	for _, warning := range r.heldBack.warnings {
		var holds map[place]bool
		for _, within := range warning.stretches() {
			if len(holds) == 0 {
				holds = r.heldBack.holds[within]
			}
		}
		parts, named := warning.subject()
		follower := &follower{run: r, from: warning.from}
		patients := follower.recordsMeant(ctx, named)
		if patients == nil {
			patients = follower.recordsIn(ctx, holds)
		}
		if follower.failure != nil {
			return follower.failure
		}
		if patients == nil {
			r.remark(warning.at, "the source says that it left something out, but not from whose record")
			continue
		}
		r.remark(warning.at, "the source left something out, so the record will say that it may be incomplete")
		for _, patient := range patients {
			r.leaveAll(patient, parts, holds, warning.envelope)
		}
		if err := r.flushItems(ctx); err != nil {
			return err
		}
	}
	return nil
}

func (f *follower) recordsIn(ctx context.Context, holds map[place]bool) []uuid.UUID {
	records := map[uuid.UUID]bool{}
	for at := range holds {
		records[f.recordOf(ctx, at.patient)] = true
	}
	return slices.Collect(maps.Keys(records))
}

// leaveAll marks the parts that were named. With none, it marks the one part that a search was for, or else the whole record.
func (r *run) leaveAll(patient uuid.UUID, named []chart.Part, holds map[place]bool, bundle *fhir.Envelope) {
	present := slices.DeleteFunc(chart.Parts(), func(part chart.Part) bool { return !holds[place{patient, part}] })
	if named == nil && len(present) == 1 && bundle != nil && bundle.Type == "searchset" && !strings.Contains(bundle.LinkTo("self"), "everything") {
		named = present
	}
	for _, part := range chart.Parts() {
		switch {
		case slices.Contains(named, part), named == nil && slices.Contains(present, part):
			r.leave(chart.Gap{PatientID: patient, Part: part, Kind: chart.PartGap})
		case named == nil:
			r.leave(chart.Gap{PatientID: patient, Part: part, Kind: chart.RecordGap})
		}
	}
}
