package handlers_test

func (w *walk) moving() {
	_, owner := w.patient(false)
	owner.send("/account/contact", owner.proof(), fields{"email", "moved@example.org"})
	owner.send(w.delivered(`/account/contact/\S+`))
}
