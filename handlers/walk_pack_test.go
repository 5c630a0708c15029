package handlers_test

import "vestibule/models/people"

func (w *walk) answeringReviewers() {
	officer := w.staff(people.PrivacyOfficer)
	officer.fill("/admin/accreditation/authorizers", "authorizer", "Rowan Achebe")
	officer.send("/admin/accreditation/recommendation", dated("received", "2026-03-01"), dated("due", "2026-04-01"),
		fields{"made_by", "Review 22", "description", "Train the clerks"})
	officer.fill("/admin/accreditation/recommendations/"+w.last("recommendations"), append(dated("replied", "2026-03-02"), "reply", "Done")...)
	officer.send("/admin/accreditation/change", dated("effective", "2026-06-01"), fields{"description", "Kiosks", "needs_approval", "yes"})
	officer.fill("/admin/accreditation/changes/"+w.last("policy_changes"), append(dated("approved", "2026-03-02"), "approval", "Letter 9")...)
	officer.Get("/admin/accreditation/records?name=user_ids").OK()
	officer.Get("/admin/accreditation/failures?name=no_authorizer").OK()

	_, caller := w.patient(false)
	agent := w.staff(people.HelpDesk)
	agent.send("/admin/help/transfer", w.here(), fields{"direction", "taken", "desk", "member", "member", "Riverside", "reference", "R-88", "topic", "other"})
	agent.send("/admin/help/callers/"+caller.id()+"/transfer", fields{"direction", "handed", "desk", "ontario_health", "reference", "OH-1", "topic", "service"})
	agent.fill("/admin/help/transfers/"+w.last("call_transfers"), "reference", "OH-11")

	// The staff here all have one name.
	w.staff(people.ResponsiblePerson).send("/admin/accreditation/duplicates")
}
