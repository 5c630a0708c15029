package journeys_test

import (
	"testing"

	"vestibule/handlers"
	"vestibule/handlers/browsertest"
	demopages "vestibule/handlers/demo"
	"vestibule/handlers/webtest"
	"vestibule/models/demo"
	"vestibule/models/modeltest"
)

func TestTheDemosSuggestionsLeadWhereTheySay(t *testing.T) {
	t.Parallel()
	c := modeltest.New(t)
	c.Exec(`SET LOCAL session_replication_role = replica; DELETE FROM organizations`)
	clinic := modeltest.Must(demo.Open(t.Context(), c.Services))
	modeltest.Check(t, c.Jobs.RunDue(t.Context()))
	s := webtest.Serve(c, func(app *handlers.App) {
		app.Extra = demopages.Handler{Services: c.Services, Clinic: clinic, Mailbox: c.Mailbox}.Routes()
	})
	browsertest.Open(s, browsertest.Options{Phone: true, French: true}).Go("/demo").Click("Courriels et textos").Says("Yasmine Benali")

	v := s.Visitor()
	v.Get("/demo").Press("Be the caller").Press("Start").At("/video/consent")
	v.Get("/demo").Press("Be the patient").Says("Margaret", "diabetes")
	v.Get("/account/history").Says("Anjali Mehrotra")
	v.Get("/demo").Press("Be the parent").Says("Lily Chen", "Leo Chen")
	v.Get("/demo").Press("Be the clerk").Says("1 request for a video check", "1 letter is waiting").
		Submit("q", "de Vries").Follow("Walter de Vries").Says("Check in person", "Check by phone", "Check by video").Hides("Restore an account")
	v.Get("/desk").Submit("q", "Whitlock").Follow("Margaret Whitlock").Follow("Restore an account").Submit().
		Says("Being restored", "Check in person").Hides("Rely on an earlier check")
}
