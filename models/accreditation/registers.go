package accreditation

import (
	"errors"
	"slices"
	"strings"

	"github.com/google/uuid"

	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/lifecycle"
)

// register is records of one kind, for a reviewer to sample.
type register struct {
	name    string
	rows    population
	columns []column
	// order is the latest first unless it is given.
	order string
	// prompt is true of what officers write for the pack, which is counted at once.
	prompt bool
	// finish adds what is encrypted, and takes away what the reader may not see.
	finish func(r reading, record string, row cells) error
}

// column is a Column with the SQL of its value.
type column struct {
	Column
	value string
}

func text(name, value string) column   { return column{Column{name, Text}, value} }
func coded(name, value string) column  { return column{Column{name, Coded}, value} }
func moment(name, value string) column { return column{Column{name, Moment}, value} }
func day(name, value string) column    { return column{Column{name, Day}, `CAST(` + value + ` AS text)`} }

// Sample is a register and how many records it has.
type Sample struct {
	Name  string
	Count int
}

func (r register) size() measure {
	m := r.rows.figure("register " + r.name)
	m.prompt = r.prompt
	return m
}

func samples(data, own census) (found []Sample) {
	for _, r := range registers() {
		taken := data
		if r.prompt {
			taken = own
		}
		found = append(found, Sample{r.name, taken.Counts[r.size().id]})
	}
	return found
}

func registers() []register {
	return slices.Concat([]register{userIDRegister()}, patientRegisters(), identityRegisters(), accessRegisters(), caseRegisters(), organizationRegisters())
}

// giving is something about the event e that gave the user ID u: an account's opening, or a change of name.
func giving(value string) string {
	return `(SELECT ` + value + ` FROM audit_events e WHERE e.person_id = u.person_id AND e.class = 'change'
		AND (e.kind = 'account.opened' AND e.details->>'user_id' = u.user_id
			OR e.details->'changes' @> jsonb_build_array(jsonb_build_object('field', 'user_id', 'new', u.user_id)))
		ORDER BY e.id LIMIT 1)`
}

func userIDRegister() register {
	issuer := `(SELECT ` + authorizerOf("i") + ` FROM invitations i
		WHERE i.person_id = e.person_id AND i.state = 'spent' AND NOT i.restores AND i.issued_at <= e.at ORDER BY i.sequence DESC LIMIT 1)`
	return register{
		name: "user_ids",
		rows: population{
			from:   `user_ids u JOIN people p ON p.id = u.person_id JOIN accounts a ON a.person_id = u.person_id WHERE u.person_id IN ` + members,
			record: "u.person_id", person: "u.person_id",
		},
		// Only the few IDs that are no longer held need the trail to put them in order.
		order: isStaff("p.id") + ` DESC, lower(p.family_name), lower(p.given_name), p.id, CASE WHEN a.user_key <> u.user_key THEN ` + giving("e.id") + ` END`,
		columns: []column{
			text("user_id", "u.user_id"),
			text("name", nameOf("p.id")),
			coded("holder", `(SELECT capacity FROM ties WHERE person_id = p.id ORDER BY rank LIMIT 1)`),
			text("level", `'AL' || p.level`),
			coded("licences", `(SELECT string_agg(college || ' ' || licence, E'\n' ORDER BY college) FROM designations WHERE person_id = p.id)`),
			day("given", giving(dayOf("e.at"))),
			text("authorized_by", giving(`CASE WHEN e.kind = 'account.opened' THEN `+issuer+` ELSE `+nameOf("e.actor_id")+` END`)),
			coded("standing", `CASE WHEN a.user_key <> u.user_key AND NOT EXISTS (
					SELECT FROM account_cases WHERE person_id = p.id AND user_id = u.user_id AND kind = 'revocation') THEN 'replaced'
				WHEN a.user_key <> u.user_key OR a.revoked_at IS NOT NULL THEN 'revoked' ELSE 'held' END`),
		},
	}
}

func identityRegisters() []register {
	return []register{{
		name: "waivers", rows: waivers(), finish: withholdNumbers,
		columns: []column{
			text("name", nameOf("c.person_id")), moment("at", "c.at"), text("verified_by", nameOf("c.verifier_id")), text("reference", "c.reference"),
		},
	}, {
		name: "al3_files", rows: al3Files(), finish: withholdDocuments,
		columns: []column{
			text("name", nameOf("p.id")), moment("at", "r.at"),
			text("verified_by", `coalesce(nullif(r.operator, ''), `+nameOf("r.registrar_id")+`)`), text("filed_by", nameOf("r.registrar_id")),
			coded("documents", `(SELECT string_agg(d->>'kind', E'\n') FROM identity_checks, jsonb_array_elements(documents) d WHERE id = r.check_id)`),
			coded("corroborator_kind", "r.corroborator_kind"), text("corroborator", "r.corroborator"),
			text("corroborated_how", "r.corroborated_how"), day("corroborated_on", "r.corroborated_on"),
			coded("papers", papersOf("r.id")),
		},
	}, {
		name: "registrar_requests", rows: registrarRequests(),
		columns: []column{
			text("name", nameOf("q.person_id")), moment("at", "q.requested_at"), coded("action", "q.action"),
			text("requested_by", nameOf("q.requested_by")), text("reason", "q.reason"), coded("answer", "q.outcome"),
			text("decided_by", nameOf("q.decided_by")), moment("decided", "q.decided_at"), text("comment", "q.answer"),
		},
	}, {
		name: "agreements",
		rows: population{
			from:   `agreements g WHERE g.audience = 'confidentiality' AND g.person_id IN (SELECT person_id FROM affiliations WHERE organization_id = @Org)`,
			record: "g.id", at: "g.recorded_at", person: "g.person_id",
		},
		columns: []column{
			text("name", nameOf("g.person_id")), text("version", "g.version"), day("signed", `coalesce(g.signed_on, `+dayOf("g.recorded_at")+`)`),
			coded("signed_how", `CASE WHEN g.recorded_by IS NULL THEN 'on_screen' ELSE 'on_paper' END`),
			text("recorded_by", nameOf("g.recorded_by")), text("filed_at", "g.reference"), moment("ended", "g.lapsed_at"),
		},
	}}
}

// withholdNumbers keeps a social insurance or health number, once taken as proof, from going any further.
func withholdNumbers(_ reading, _ string, row cells) error {
	for _, name := range []string{"reference", "corroborator", "corroborated_how"} {
		if cell, present := row[name]; present && isForbidden(*cell) {
			*cell = Withheld
		}
	}
	return nil
}

// withholdDocuments leaves which documents someone holds to the privacy officer (10.4a).
func withholdDocuments(r reading, record string, row cells) error {
	if !r.byPrivacyOfficer() {
		*row["documents"] = Withheld
	}
	return withholdNumbers(r, record, row)
}

func caseRegisters() []register {
	return []register{{
		// The rest were opened and closed by a rule, and have nothing written in them.
		name: "cases", rows: accountCases().where(`k.opened_by IS NOT NULL OR EXISTS (SELECT FROM case_notes WHERE case_id = k.id)`), finish: addNotes,
		columns: []column{
			text("name", nameOf("k.person_id")), text("user_id", "k.user_id"), coded("kind", "k.kind"), coded("ground", "k.ground"),
			moment("opened", "k.opened_at"), text("opened_by", nameOf("k.opened_by")),
			moment("closed", "k.closed_at"), text("closed_by", nameOf("k.closed_by")),
			text("reason", "''"), text("actions", "''"), text("investigation", "''"), text("findings", "''"),
			coded("still_doubted", `CASE WHEN k.ground = 'false_information' THEN k.id IN (SELECT case_id FROM doubts) END`),
		},
	}, {
		name: "lockouts", rows: lockouts(),
		columns: []column{
			text("name", nameOf("m.person_id")), moment("at", "m.raised_at"),
			text("reviewed_by", nameOf(`coalesce(m.reviewed_by, `+deskReview("e.actor_id")+`)`)),
			moment("reviewed", `coalesce(m.reviewed_at, `+deskReview("e.at")+`)`),
			coded("outcome", `coalesce(nullif(m.outcome, ''), `+deskReview("CAST('at_desk' AS text)")+`, 'waiting')`),
			text("note", `coalesce(nullif(m.note, ''), `+deskReview("e.details->>'note'")+`)`),
		},
	}, {
		// The officer who reviewed one, and their note, are the first organization's, so only the date is given.
		name: "outages", rows: outages(), prompt: true,
		columns: []column{
			moment("began", "o.began_at"), moment("restored", "o.ended_at"), text("refused", "o.failures"), text("cause", "o.cause"),
			moment("reviewed", outageAlarm("m.reviewed_at")),
		},
	}, {
		name: "transfers", rows: transfers(), prompt: true,
		columns: []column{
			text("reference", "t.reference"), moment("at", "t.at"), coded("direction", "t.direction"), coded("desk", "t.desk"), text("member", "t.member"),
			coded("topic", "t.topic"), text("caller", nameOf("t.caller_id")), text("recorded_by", nameOf("t.agent_id")),
		},
	}}
}

// addNotes opens the case as its own page would: only for someone who governs it, and with an event that says so.
func addNotes(r reading, record string, row cells) error {
	columns := map[lifecycle.NoteKind]string{
		lifecycle.Reason: "reason", lifecycle.Action: "actions", lifecycle.Investigation: "investigation", lifecycle.Findings: "findings",
	}
	file, err := r.Lifecycle.OpenCase(r.tx.Statement.Context, r.reader, uuid.MustParse(record))
	if errors.Is(err, fault.ErrNotFound) {
		*row["ground"], *row["reason"], *row["still_doubted"] = Withheld, Withheld, ""
		return nil
	}
	for _, note := range file.Notes {
		cell := row[columns[note.Kind]]
		signed := fold.Tidy(note.Text) + " (" + note.Author.Full() + ", " + note.At.In(r.Clock.Zone).Format("2006-01-02") + ")"
		*cell = strings.TrimSpace(*cell + "\n" + signed)
	}
	return err
}

func organizationRegisters() []register {
	return []register{{
		name: "recommendations", rows: recommendations(), prompt: true,
		columns: []column{
			text("made_by", "n.made_by"), day("received", "n.received_on"), day("due", "n.due_on"),
			text("description", "n.description"), day("replied", "n.replied_on"), text("reply", "n.reply"),
		},
	}, {
		name: "exemptions", rows: exemptions(), prompt: true,
		columns: []column{
			text("rule", "x.rule"), text("reason", "x.reason"), text("approval", "x.approval"), text("conditions", "x.conditions"),
			day("deadline", "x.deadline"), moment("ended", "x.ended_at"),
		},
	}, {
		name: "changes", rows: policyChanges(), prompt: true,
		columns: []column{
			day("effective", effectiveOn()), text("description", `concat_ws(E'\n', nullif(c.description, ''), `+settingsChanged+`)`),
			moment("recorded", "c.at"), moment("reported", "c.reported_at"),
			coded("needs_approval", "c.needs_approval"), text("approval", "c.approval"), day("approved", "c.approved_on"),
		},
	}}
}
