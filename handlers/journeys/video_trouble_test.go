package journeys_test

import (
	"fmt"
	"net"
	"net/netip"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/pion/turn/v5"

	"vestibule/handlers"
	"vestibule/handlers/browsertest"
	"vestibule/handlers/webtest"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/proofing"
	"vestibule/models/relay"
	"vestibule/models/videocheck"
)

// withTURN gives the server a relay that names a TURN server on loopback.
func withTURN(t *testing.T) func(*handlers.App) {
	const secret = "shared with the TURN server"
	socket := Must(net.ListenPacket("udp4", "127.0.0.1:0"))
	server := Must(turn.NewServer(turn.ServerConfig{
		Realm: "test", AuthHandler: turn.LongTermTURNRESTAuthHandler(secret, nil),
		PacketConnConfigs: []turn.PacketConnConfig{{
			PacketConn: socket,
			RelayAddressGenerator: &turn.RelayAddressGeneratorStatic{
				RelayAddress: net.ParseIP(browsertest.TURNAddress), Address: browsertest.TURNAddress,
			},
			PermissionHandler: func(_ net.Addr, peer net.IP) bool { return peer.IsLoopback() },
		}},
	}))
	t.Cleanup(func() { _ = server.Close() })
	return func(app *handlers.App) {
		app.Media.Relay = Must(relay.Listen(relay.Config{
			Listen: netip.MustParseAddrPort("127.0.0.1:0"), Log: app.Log,
			TURN: relay.TURN{URLs: []string{"turn:" + socket.LocalAddr().String()}, Secret: secret},
		}))
		t.Cleanup(func() { _ = app.Media.Relay.Close() })
	}
}

// troubledCall is a patient on a phone and a clerk, each behind a network that can be cut.
type troubledCall struct {
	*webtest.Server
	patient, clerk *browsertest.Browser
	home, desk     *browsertest.Network
}

func statusIs(b *browsertest.Browser, states ...string) *browsertest.Browser {
	b.T.Helper()
	return b.Until(fmt.Sprintf(`%q.split(/[^a-z_]/).includes(document.querySelector("[data-status]").dataset.status)`, fmt.Sprint(states)))
}

func valueOf(b *browsertest.Browser, name string) string {
	return browsertest.Eval[string](b, `new FormData(document.getElementsByName(%s)[0].form).get(%s) ?? ""`, name, name)
}

func say(b *browsertest.Browser, line string) {
	browsertest.Eval[bool](b, `document.querySelector("#line").value = %s, document.querySelector("#line").form.requestSubmit(), true`, line)
}

// One pair of browsers meets every trouble in turn, since starting them is most of the cost.
func TestAVideoCheckSurvivesARealCall(t *testing.T) {
	t.Parallel()
	c := troubledCall{Server: webtest.Start(t, withTURN(t))}
	staff := c.Staff(people.Clerk)
	ticket := Must(c.Video.Invite(t.Context(), staff.Actor, videocheck.Invitation{
		PatientID: c.Patient().ID, Why: proofing.Circumstance{Reason: proofing.TooFar}, When: videocheck.When{Now: true}, Delivery: videocheck.ByPhone,
	}))
	c.patient, c.home = browsertest.OpenBehindProxy(c.Server, withCamera(browsertest.Options{Phone: true}, true))
	c.clerk, c.desk = browsertest.OpenBehindProxy(c.Server, withCamera(browsertest.Options{}, true))
	c.home.Allow(browsertest.Pages, browsertest.MediaTCP)
	c.desk.Allow(browsertest.Pages, browsertest.MediaTURN)
	c.patient.Go("/video/code").Submit("code", ticket.Code).Click("I agree").Click("I have my ID").Press("Turn on my camera")
	shows(c.patient, "Go to the waiting room").Click("Go to the waiting room")
	c.clerk.SignIn(staff).Go("/desk/video").Click("Take the call")

	t.Log("media over TCP alone, and through TURN alone")
	seesAndHears(c.patient, c.clerk)
	goesBy(c.patient, "tcp")
	goesBy(c.clerk, "relay")
	for _, trouble := range []func(){
		c.clerkReloads, c.anEndingIsNoFault, c.chatLeavesTheVideoInView, c.patientHasNoCamera,
		c.networksDrop, c.mutedPatientReloads, c.clerkGoesAndColleagueTakesOver,
	} {
		trouble()
	}

	t.Log("the caller leaves while the clerk is refusing")
	c.clerk.Press("I cannot confirm").Fill("ground", "likeness", "detail", "Not the woman in the photo")
	c.patient.Click("Leave for now").Says("You have left")
	shows(statusIs(c.clerk, "may_return"), "the decision is still yours").Inspect()
	shows(c.clerk.Press("Refuse and end"), "Identity not confirmed")
	shows(c.patient, "We could not confirm who you are")
	Equal(t, "refusals", c.Count("video_calls WHERE ground = 'likeness' AND detail = 'Not the woman in the photo'"), 1)
}

// goesBy waits until a browser's media takes a path: udp, tcp or relay.
func goesBy(b *browsertest.Browser, path string) {
	b.T.Helper()
	b.Until(onPage(fmt.Sprintf(`{
		const reports = await link.connection.getStats();
		const {selectedCandidatePairId} = [...reports.values()].find((report) => report.type === "transport");
		const local = reports.get(reports.get(selectedCandidatePairId).localCandidateId);
		return (local.relayProtocol ? "relay" : local.protocol) === %q;
	}`, path)))
}

func (c troubledCall) clerkReloads() {
	c.T.Log("the checklist outlasts a reload, after which media goes over UDP")
	c.home.Allow(browsertest.Pages, browsertest.MediaUDP)
	c.desk.Allow(browsertest.Pages, browsertest.MediaUDP)
	c.clerk.Fill("document1", "health_card", "document1_photo", "yes", "document1_expiry_year", "2030").Navigate(chromedp.Reload())
	seesAndHears(c.patient, c.clerk)
	goesBy(c.patient, "udp")
	c.wantChecklist()
}

func (c troubledCall) wantChecklist() {
	c.T.Helper()
	kept := [3]string{valueOf(c.clerk, "document1"), valueOf(c.clerk, "document1_photo"), valueOf(c.clerk, "document1_expiry_year")}
	Equal(c.T, "the checklist", kept, [3]string{"health_card", "yes", "2030"})
}

func (c troubledCall) anEndingIsNoFault() {
	c.T.Log("a link that breaks because the server has ended the call is not reported as lost")
	read := browsertest.Eval[string](c.patient, onPage(`{
		const report = (detail) => link.dispatchEvent(new CustomEvent("status", {detail}));
		const real = fetch;
		window.fetch = async () => ({json: async () => ({stage: "waiting"})});
		report("other_lost");
		window.fetch = real;
		for (let turn = 0; turn < 20; turn++) await null;
		const {status} = document.querySelector("[data-status]").dataset;
		report("connected");
		return status;
	}`))
	Equal(c.T, "what the patient reads", read, "waiting")
}

func (c troubledCall) chatLeavesTheVideoInView() {
	c.T.Log("a chat line does not move the picture")
	c.clerk.Press("Ask to take pictures")
	shows(shows(c.patient, "May we take pictures").Press("Yes"), "Hold your ID close")
	c.patient.Until(`document.querySelector("[data-taken]").getBoundingClientRect().bottom <= innerHeight`)
	statusIs(c.patient, "connected", "weak")
	browsertest.Eval[bool](c.patient, `scrollTo(0, 0), true`)
	say(c.clerk, "A little closer, please")
	c.patient.Until(`document.querySelector("[role=log]").innerText.includes("closer")`)
	Equal(c.T, "scrolled by", browsertest.Eval[float64](c.patient, `scrollY`), 0)
}

func (c troubledCall) patientHasNoCamera() {
	c.T.Log("with a microphone and no camera, the voice is played and no still is taken")
	browsertest.Eval[bool](c.patient, onPage(`{
		const get = navigator.mediaDevices.getUserMedia.bind(navigator.mediaDevices);
		navigator.mediaDevices.getUserMedia = (wanted) => wanted.video ? Promise.reject(new DOMException("", "NotFoundError")) : get(wanted);
		await camera.open();
		return true;
	}`))
	c.clerk.Navigate(chromedp.Reload()) // So that this connection never has a picture.
	hears(shows(statusIs(c.clerk, "voice_only"), "camera is off"))
	c.clerk.Until(`document.querySelector("[data-still]").disabled`).Inspect()
	browsertest.Eval[bool](c.clerk, `import("/static/poll.js").then(({post}) => post(location.pathname + "/still"))`)
	shows(c.clerk, "No picture was taken")
	browsertest.Eval[bool](c.patient, onPage(`(delete navigator.mediaDevices.getUserMedia, await camera.open(), true)`))
	seesAndHears(c.clerk)
	Equal(c.T, "stills", c.Count("evidence WHERE label = 'video_still'"), 0)
}

func (c troubledCall) networksDrop() {
	c.T.Log("the patient's network drops, with a chat line on its way")
	c.home.Cut()
	say(c.patient, "Are you there?")
	shows(statusIs(c.patient, "reconnecting"), "Not sent yet")
	statusIs(c.clerk, "other_lost").Until(`document.querySelector("[data-other]").hidden`)

	c.T.Log("so does the clerk's, as they confirm")
	c.desk.Cut()
	shows(c.clerk.Press("Confirm identity"), "may not be recorded yet")
	c.wantChecklist()
	c.home.Mend()
	c.desk.Mend()
	seesAndHears(c.patient, c.clerk)
	c.clerk.Until(`document.querySelector("[role=log]").innerText.split("Are you there?").length === 2`)
	c.patient.Until(`!document.querySelector("[data-pending]").children.length`)

	c.T.Log("only the media stops")
	statusIs(c.clerk, "connected", "weak")
	c.home.Allow(browsertest.Pages)
	statusIs(c.clerk, "frozen")
	c.home.Mend()
}

func (c troubledCall) mutedPatientReloads() {
	c.T.Log("a muted patient reloads")
	c.patient.Press("Mute").Navigate(chromedp.Reload()).Until(onPage(`camera.audio?.enabled === false`)).Says("Unmute")
	shows(statusIs(c.clerk, "connected", "weak"), "microphone is off")
}

func (c troubledCall) clerkGoesAndColleagueTakesOver() {
	c.T.Log("the clerk closes the page, and a colleague takes over")
	shows(c.patient, "You are with")
	c.clerk.Go("/desk/video")
	shows(statusIs(c.patient, "other_lost"), "no longer connected").Until(`!document.body.innerText.includes("You are with")`)
	c.clerk.Click("Sign out").SignIn(c.Staff(people.Clerk))
	c.Time.Advance(5 * time.Second)
	c.clerk.Go("/desk/video").Click("Take over").Says("Earlier calls", "Taken over")
	shows(statusIs(c.patient, "connected", "weak"), "You are with")
}
