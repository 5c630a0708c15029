package journeys_test

import (
	"bytes"
	"fmt"
	"image/jpeg"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/google/uuid"

	"vestibule/handlers/browsertest"
	"vestibule/handlers/webtest"
	"vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/proofing"
	"vestibule/models/videocheck"
)

// withCamera gives a browser three cameras and a microphone that beeps. A low frame rate spares the machine.
func withCamera(options browsertest.Options, allowed bool) browsertest.Options {
	permission := chromedp.Flag("use-fake-ui-for-media-stream", true)
	if !allowed {
		permission = chromedp.Flag("use-fake-ui-for-media-stream", "deny")
	}
	options.Flags = append(options.Flags, permission,
		chromedp.Flag("use-fake-device-for-media-stream", "fps=10,device-count=3"),
		chromedp.Flag("allow-loopback-in-peer-connection", true),
	)
	return options
}

// onPage is an expression with the call page's own link and camera in scope.
func onPage(expression string) string {
	return `import("/static/video-call.js").then(async ({link, camera}) => ` + expression + `)`
}

// seesAndHears waits until each browser has decoded pictures on a connection that it had not before, and plays sound.
func seesAndHears(browsers ...*browsertest.Browser) {
	for _, b := range browsers {
		b.T.Helper()
		b.Until(onPage(`{
			const connection = link.connection;
			if (!connection || connection.counted) return false;
			const inbound = [...(await connection.getStats()).values()].filter((report) => report.type === "inbound-rtp");
			return connection.counted = inbound.some((report) => report.framesDecoded >= 10)
				&& document.querySelector("[data-other]").videoWidth > 0;
		}`))
		hears(b)
	}
}

// hears waits until the page's audible element is playing, and the other side's beep has come out of it since.
func hears(b *browsertest.Browser) {
	b.T.Helper()
	b.Until(onPage(`{
		const voice = document.querySelector("[data-voice]");
		const [track] = voice.srcObject.getAudioTracks();
		if (voice.paused || voice.muted || !voice.volume || !voice.currentTime) return false;
		const reports = await link.connection.getReceivers().find((receiver) => receiver.track === track).getStats();
		const energy = [...reports.values()].find((report) => report.type === "inbound-rtp").totalAudioEnergy;
		return energy > (track.energyAtFirst ??= energy);
	}`))
}

func shows(b *browsertest.Browser, phrase string) *browsertest.Browser {
	b.T.Helper()
	return b.Until(fmt.Sprintf(`document.readyState === "complete" && document.body.innerText.includes(%q)`, phrase))
}

// settledAt waits for a page that loads itself again whenever its call's state changes.
func settledAt(b *browsertest.Browser, state string) *browsertest.Browser {
	b.T.Helper()
	return b.Until(fmt.Sprintf(`document.readyState === "complete" && document.querySelector("[data-state=%s]") !== null`, state))
}

// The patient and the clerk are on different servers, which share only their database.
func TestVideoCheckFromRequestToAccount(t *testing.T) {
	t.Parallel()
	desk := webtest.Start(t)
	server := webtest.Serve(desk.Clinic)
	file, staff := server.Patient(func(f *people.File) { f.Language = people.French }), server.Staff(people.Clerk)
	patient := browsertest.Open(server, withCamera(browsertest.Options{Phone: true, French: true}, true))
	clerk := browsertest.Open(desk, withCamera(browsertest.Options{}, true))

	patient.Go("/video").
		Submit("given_name", "Odile", "family_name", "Frechette", "birth_year", "1952", "birth_month", "8", "birth_day", "9", "mrn", file.MRN).
		Submit("email", file.Email).Submit("reason", "too_far").At("/video/asked")
	clerk.SignIn(staff).Click("Video checks").Click("Answer").Says("Same name", "Same MRN").
		Click("Choose this file").Click("Invite the patient").Says(file.Email).Click("Back to video checks")
	modeltest.Check(t, server.Jobs.RunDue(t.Context()))

	patient.Go(server.Mailbox.List()[0].Link).Click("Commencer").Click("J’accepte").Click("J’ai mes pièces").Press("Allumer ma caméra")
	patient.Until(`document.querySelector("meter").value > 0 && document.querySelector("video").videoWidth > 0`).Press("Faire jouer un son").Inspect()
	shows(patient.Click("Aller à la salle d’attente"), "Vous êtes dans la salle d’attente").Inspect()

	shows(clerk, "Take the call").Says("French").Inspect()
	clerk.Click("Take the call")
	seesAndHears(patient, clerk)
	shows(patient, "Quinn Zhivkov")

	t.Log("either side reloads, and then the patient's socket drops")
	patient.Navigate(chromedp.Reload())
	seesAndHears(patient, clerk)
	clerk.Navigate(chromedp.Reload())
	seesAndHears(patient, clerk)
	browsertest.Eval[bool](patient, onPage(`{
		const send = WebSocket.prototype.send;
		WebSocket.prototype.send = function () { WebSocket.prototype.send = send; this.close(); };
		link.mute(false);
		return true;
	}`))
	seesAndHears(patient, clerk)

	t.Log("chat, mute and the other camera")
	browsertest.Eval[bool](clerk, `document.querySelector("#line").value = "<b>Bonjour</b> madame", true`)
	clerk.Press("Send")
	patient.Until(`["[role=log]", "[data-caption]"].every((part) => document.querySelector(part).innerText.includes("<b>Bonjour</b> madame"))`).
		Press("Couper le micro").Until(onPage(`!camera.audio.enabled`))
	shows(clerk, "The patient’s microphone is off")
	for range 2 { // The second fake camera is a depth sensor, whose picture cannot be sent.
		before := browsertest.Eval[string](patient, onPage(`camera.video.label`))
		patient.Press("Changer de caméra").Until(onPage(fmt.Sprintf(`camera.video && camera.video.label !== %q`, before)))
	}
	const framesShown = `document.querySelector("[data-other]").getVideoPlaybackQuality().totalVideoFrames`
	clerk.Until(fmt.Sprint(framesShown, " > ", browsertest.Eval[int](clerk, framesShown)+10))

	t.Log("a still, once the patient agrees")
	clerk.Press("Ask to take pictures")
	shows(patient, "Pouvons-nous photographier").Inspect()
	patient.Press("Oui")
	shows(clerk, "Take a picture").Until(`!document.querySelector("[data-still]").disabled`).Press("Take a picture").Until(`document.querySelector("[data-pictures] img")?.naturalWidth > 0`).Inspect()
	patient.Inspect()
	call := modeltest.Details[struct{ Call uuid.UUID }](server.Events("video.claimed")[0]).Call
	_, content, err := server.Vault.Open(t.Context(), staff.Actor, modeltest.Must(server.Vault.List(t.Context(), staff.Actor, call))[0].ID)
	modeltest.Check(t, err)
	seen := browsertest.Eval[int](clerk, `document.querySelector("[data-other]").videoWidth`)
	if width := modeltest.Must(jpeg.DecodeConfig(bytes.NewReader(content))).Width; width <= seen {
		t.Errorf("the still is %d pixels wide, and the video %d", width, seen)
	}

	t.Log("a mistake in the checklist does not drop the call")
	clerk.Until(`document.querySelector("[data-unseen]").hidden`).
		Fill("document1", "health_card", "document1_photo", "yes", "document2", "birth_certificate").Press("Confirm identity")
	shows(clerk, "Enter the expiry date").Until(onPage(`link.connection.counted`)).Inspect()
	clerk.Fill("document1_expiry_year", "2030", "document1_expiry_month", "1", "document1_expiry_day", "1").Press("Confirm identity")
	shows(settledAt(clerk, "pin_seen"), "Identity confirmed").Inspect()

	shows(patient, "Votre identité est confirmée").Inspect()
	if pin := patient.Text("#pin"); len(pin) != 6 || strings.Contains(clerk.Text("body"), pin) {
		t.Errorf("the PIN is %q, and the clerk sees %s", pin, clerk.Text("body"))
	}
	patient.Submit("birth_year", "1952", "birth_month", "8", "birth_day", "9").
		Submit("user_id", "odilef", "password", "girafe-tambour-nuage-47").Submit("accept", "yes").
		Submit("factor", "none").Submit().At("/enrol/done").Go("/portal").At("/portal")
	modeltest.Equal(t, "calls", server.Count("video_calls"), 1)
	modeltest.Equal(t, "video checks passed", server.Count("identity_checks WHERE method = 'video' AND passed"), 1)
	settledAt(clerk, "pin_used").Click("Patient’s file").Click("Video calls").Says("Picture 1", "Identity confirmed")
	clerk.Click("Sign out").SignIn(server.Staff(people.PrivacyOfficer)).Go("/admin").Click("Identity checks").Click("March").
		Says("Identity confirmed", "Ontario health card", "the photo matched").Until(`document.querySelector("main img").naturalWidth > 0`)
	clerk.Go(clerk.Path() + "?lang=fr").Says("Documents vus")
	modeltest.Equal(t, "rooms left", server.App.Media.Relay.Rooms()+desk.App.Media.Relay.Rooms(), 0)
}

func TestACameraThatIsDeniedOrMissingGetsPlainHelp(t *testing.T) {
	t.Parallel()
	server := webtest.Start(t)
	ticket := modeltest.Must(server.Video.Invite(t.Context(), server.Staff(people.Clerk).Actor, videocheck.Invitation{
		PatientID: server.Patient().ID, Why: proofing.Circumstance{Reason: proofing.Abroad},
		When: videocheck.When{Now: true}, Delivery: videocheck.ByPhone,
	}))
	patient := browsertest.Open(server, withCamera(browsertest.Options{Phone: true}, false))
	patient.Go("/video/code").Submit("code", ticket.Code).Click("I agree").Click("I have my ID").Press("Turn on my camera")
	shows(patient, "Your browser is not allowed to use the camera").Inspect()

	for failure, help := range map[string]string{"NotFoundError": "We cannot find a camera", "NotReadableError": "The camera would not start"} {
		browsertest.Eval[bool](patient, `navigator.mediaDevices.getUserMedia = async () => { throw new DOMException("", %s); }, true`, failure)
		shows(patient.Press("Try again"), help)
	}
	if strings.Contains(patient.Text("main"), "Go to the waiting room") {
		t.Error("the waiting room is offered with no camera")
	}
}
