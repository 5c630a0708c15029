// Package delegation is the pages of delegated access: for the public, delegates, patients and staff.
package delegation

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/google/uuid"

	"vestibule/models/chart"
	"vestibule/models/delegation"
	"vestibule/models/people"
	"vestibule/views/desk"
	"vestibule/views/ui"
)

// SharingPath is where a patient sees who can open their record.
const SharingPath = "/portal/sharing"

// InvitationPath is where a patient sees an invitation that they made.
func InvitationPath(r delegation.Request) string {
	return SharingPath + "/invitations/" + r.ID.String()
}

// RecordPath is where a delegate opens the patient's record.
func RecordPath(d delegation.Delegation) string { return "/acting/" + d.ID.String() }

// CasePath is where staff see a delegation.
func CasePath(id uuid.UUID) string { return "/delegations/" + id.String() }

// RequestPath is where a clerk sees a request.
func RequestPath(id uuid.UUID) string { return "/delegations/requests/" + id.String() }

// PatientPath is where staff see a patient's delegates.
func PatientPath(id uuid.UUID) string { return "/delegations/patients/" + id.String() }

// DeskPath is a step in giving a patient a delegate.
func DeskPath(patient uuid.UUID, step string) string {
	return desk.PathOf(patient) + "/delegates/" + step
}

func frame(ctx context.Context, title, back string) ui.Frame {
	return ui.Frame{Title: ui.T(ctx, title), Back: back, Styles: []string{"delegation.css"}}
}

// stepFrame is for one of a journey's three steps.
func stepFrame(ctx context.Context, title, back string, step int) ui.Frame {
	f := frame(ctx, title, back)
	f.Focused, f.Step, f.Steps = true, step, 3
	return f
}

func staffFrame(ctx context.Context, title, back string) ui.Frame {
	f := frame(ctx, title, back)
	f.Wide = true
	return f
}

func patientFrame(ctx context.Context, patient people.Patient, title, back string) ui.Frame {
	f := staffFrame(ctx, title, back)
	f.Banner = ui.PatientBanner(patient)
	return f
}

func standingOf(ctx context.Context, s delegation.Standing) string {
	authority := ui.T(ctx, "authority."+string(s.Authority))
	if s.Kinship == "" {
		return authority
	}
	return authority + " · " + ui.T(ctx, "kinship."+string(s.Kinship))
}

func withBirth(ctx context.Context, i delegation.Identity) string {
	return i.Full() + " · " + ui.Date(ctx, i.BirthDate)
}

func partsOf(ctx context.Context, parts []chart.Part) string {
	if len(parts) == 0 {
		return ui.T(ctx, "delegation.no_parts")
	}
	if len(parts) == len(chart.Parts()) {
		return ui.T(ctx, "delegation.whole_record")
	}
	var names []string
	for _, part := range parts {
		names = append(names, ui.T(ctx, "portal.part."+string(part)))
	}
	return strings.Join(names, " · ")
}

func lastDayOf(ctx context.Context, scope delegation.Scope) string {
	if scope.LastDay.IsZero() {
		return ui.T(ctx, "delegation.no_end")
	}
	return ui.T(ctx, "delegation.until", "Date", ui.Date(ctx, scope.LastDay))
}

// termOf says when a delegation ends or ended. Why it ended is for staff: this is no way to learn of a death.
func termOf(ctx context.Context, d delegation.Delegation) string {
	switch {
	case d.State == delegation.Ended:
		return ui.T(ctx, "delegation.ended_on", "Date", ui.Date(ctx, d.End.On))
	case d.End.Cause == delegation.TurnedSixteen:
		return ui.T(ctx, "delegation.until_sixteen", "Date", ui.Date(ctx, d.End.On))
	}
	return lastDayOf(ctx, d.Scope)
}

// narrowingOf says what the patient's age does, or will do, to the parts. It is "" if nothing.
func narrowingOf(ctx context.Context, n delegation.Narrowing) string {
	switch {
	case n.On.IsZero():
		return ""
	case n.Begun:
		return ui.T(ctx, "delegation.narrowed", "Date", ui.Date(ctx, n.On))
	}
	return ui.T(ctx, "delegation.narrows", "Date", ui.Date(ctx, n.On), "Parts", partsOf(ctx, n.Left))
}

// sensitiveOf is never for a delegate's pages. It depends on the delegation alone, not on what the record holds.
func sensitiveOf(ctx context.Context, included bool) string {
	if included {
		return ui.T(ctx, "allowance.sensitive_included")
	}
	return ui.T(ctx, "allowance.sensitive_left_out")
}

// extraOf lists what an allowance adds.
func extraOf(ctx context.Context, extra delegation.Extra) string {
	var names []string
	if len(extra.Parts) > 0 {
		names = append(names, partsOf(ctx, extra.Parts))
	}
	if extra.Sensitive {
		names = append(names, ui.T(ctx, "detail.sensitive"))
	}
	return cmp.Or(strings.Join(names, " · "), ui.T(ctx, "allowance.nothing"))
}

func opens(d delegation.Delegation) bool { return d.State == delegation.Active && len(d.Parts) > 0 }

func toneOf(state delegation.State) ui.Tone {
	return map[delegation.State]ui.Tone{delegation.Active: ui.Good, delegation.Waiting: ui.Caution, delegation.Paused: ui.Bad}[state]
}

// split divides a list, in which those that have ended come last.
func split(all []delegation.Delegation) (current, past []delegation.Delegation) {
	if i := slices.IndexFunc(all, func(d delegation.Delegation) bool { return d.State == delegation.Ended }); i >= 0 {
		return all[:i], all[i:]
	}
	return all, nil
}
