package handlers_test

import (
	"vestibule/models/delegation"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
)

func (w *walk) allowing() {
	staff := w.staff(people.Clerk, people.PrivacyOfficer)
	staff.send("/admin/adolescents", w.here(), fields{"age", "13"})
	file, teen := w.patient(false, func(file *people.File) { file.BirthDate = w.Clock.Today().AddYears(-14) })
	Must(w.EnrolDelegate(w.T.Context(), staff.Actor, delegation.Intake{
		PatientID: file.ID, Standing: delegation.Standing{Authority: delegation.Parent},
		Applicant: delegation.Applicant{
			Identity: delegation.Identity{Name: people.Name{Given: "Luc", Family: "Tremblay"}, BirthDate: file.BirthDate.AddYears(-30)},
			Contact:  people.Contact{Language: people.English},
		},
	}, "father"))
	granted := w.last("delegations")
	teen.send("/portal/sharing/"+granted+"/allow", fields{"parts", "results", "sensitive", "yes"})
	staff.send("/delegations/"+granted+"/wish", fields{"parts", "visits", "seen", "1", "confirmed", "yes", "note", "Student card seen."})
	staff.send("/delegations/"+granted+"/need", fields{"parts", "medications", "confirmed", "yes", "note", "Her doctor’s assessment."})
}
