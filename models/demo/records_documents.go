package demo

// pillSchedule is a document in HTML, whose empty cells and struck-out row matter.
func (r *record) pillSchedule(ago int) {
	page := r.say(words{
		`<table><tr><th>Medication<th>Morning<th>Noon<th>Supper<th>Bedtime
		<tr><th>Metformin 500 mg<td>2<td><td>2<td><tr><th>Ramipril 5 mg<td>1<td><td><td>
		<tr><th><s>Gliclazide 30 mg</s><td><s>1</s><td><td><td></table><p>Gliclazide was stopped.`,
		`<table><tr><th>Médicament<th>Matin<th>Midi<th>Souper<th>Coucher
		<tr><th>Metformine 500 mg<td>2<td><td>2<td><tr><th>Ramipril 5 mg<td>1<td><td><td>
		<tr><th><s>Gliclazide 30 mg</s><td><s>1</s><td><td><td></table><p>Le gliclazide a été cessé.`,
	})
	r.document(ago, words{"Medication schedule", "Horaire des médicaments"}, fhirAttachment{"text/html", []byte(page)})
}
