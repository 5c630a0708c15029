package handlers_test

import (
	"vestibule/models/demo"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
)

func (w *walk) withholding() {
	officer := w.staff(people.PrivacyOfficer)
	file, patient := w.patient(false)
	Check(w.T, demo.ImportRecords(w.T.Context(), w.Importer, w.Organization.ID, []people.File{file}))
	result := w.last("chart_entries WHERE patient_id = ? AND part = 'results'", file.ID)
	patient.send("/portal/private/"+result, fields{"part", "results", "private", "yes"})

	record := "/admin/withheld/" + patient.id()
	officer.send("/admin/withheld", w.here(), fields{"mrn", file.MRN})
	officer.send(record, fields{"step", "withhold", "kind", "results", "item", result, "reason", "Risk of serious harm."})
	officer.send(record+"/release/"+w.last("chart_marks WHERE kind = 'withheld'"), fields{"reason", "Discussed with her."})

	officer.send("/admin/labels", w.here(), fields{"code", "INTERNAL", "audience", "nobody"})
	officer.send("/admin/labels/" + w.last("local_labels") + "/remove")
}
