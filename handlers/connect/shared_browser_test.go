package connect_test

import (
	"net/http"
	"testing"

	. "vestibule/models/modeltest"
	"vestibule/models/people"
)

func TestAServiceIsNeverAnsweredInTheNameOfWhoeverSignedInNext(t *testing.T) {
	t.Parallel()
	app := newWorld(t).client(patientApp)
	file, amelia := app.patient(false, func(f *people.File) { f.Given = "Amelia" })
	_, bertrand := app.patient(false, func(f *people.File) { f.Given = "Bertrand" })
	app.finish(app.ask(app.as(bertrand)).Press("Yes, share")) // From now on he is asked nothing.

	v := app.as(amelia)
	herTab := app.ask(v).Says("You are Amelia")
	app.signIn(v.Get("/signin"), bertrand)
	herTab.Press("Yes, share").Status(http.StatusConflict)
	herTab.Press("No, do not share").Status(http.StatusConflict)
	stale := herTab.Reload().Status(http.StatusConflict).Says("out of date")
	Equal(t, "grants", app.Count("service_grants"), 1)

	tokens := app.finish(app.signIn(stale.Follow("Sign in"), amelia).Press("Yes, share"))
	Equal(t, "whom the service is told of", app.verified(tokens.ID).Sub, file.ID.String())
}
