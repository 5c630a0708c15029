package journeys_test

import (
	"testing"

	"github.com/chromedp/chromedp"

	"vestibule/handlers/browsertest"
	"vestibule/handlers/webtest"
	"vestibule/models/modeltest"
	"vestibule/models/people"
)

func TestACoupleEnrolsInTwoTabsOfOnePhone(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t)
	begin := func(tab *browsertest.Browser, given string) {
		file := s.Patient(func(f *people.File) { f.Given = given })
		claim := modeltest.Must(s.Invite(t.Context(), standInClerk(s).Actor, file.Patient))
		redeem(tab.Go("/enrol"), caller{mrn: file.MRN, born: file.BirthDate.String()}, claim.PIN)
		tab.Says("You are " + given)
	}
	hers := browsertest.Open(s, browsertest.Options{Phone: true})
	begin(hers, "Amélie")
	hers.Submit("user_id", "sandpiper", "password", chosenPassword).At("/enrol/terms")
	his := hers.NewTab()
	begin(his, "Bertrand")

	hers.Front().Navigate(chromedp.Reload()).Says("This page is out of date").Click("Français")
	hers.Submit("secret", chosenPassword).Says("Vous êtes Amélie").Submit("accept", "yes").Submit("factor", "none").Submit().Says("sandpiper")

	his.Front().Submit("user_id", "kingfisher", "password", chosenPassword).Says("Vous êtes Bertrand")
	his.Submit("accept", "yes").Submit("factor", "none").Submit().Says("kingfisher")
	hers.Front().Click("Ouvrir mon dossier de santé").Says("Cette page n’est plus à jour")
	his.Front().Click("Terminé").At("/signin").Navigate(chromedp.NavigateBack()).At("/signin")
}
