package main

import (
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/fasthttp/websocket"

	. "vestibule/models/modeltest"
	"vestibule/models/proofing"
	"vestibule/models/relay"
	"vestibule/models/videocheck"
)

// meetAcrossServers starts a video call that the first server hosts, and has the patient reach it through the second.
func (f *farm) meetAcrossServers() {
	t, ctx := f.t, f.t.Context()
	clerk := Must(f.hireClerk(ctx))
	ticket := Must(f.Video.Invite(ctx, clerk.Actor, videocheck.Invitation{
		PatientID: Must(f.newPatient(ctx)).ID, Why: proofing.Circumstance{Reason: proofing.Abroad},
		When: videocheck.When{Now: true}, Delivery: videocheck.ByPhone,
	}))
	pass := Must(f.Video.Open(ctx, From, ticket.Code, ""))
	Check(t, errors.Join(f.Video.Consent(ctx, From, pass), f.Video.Enter(ctx, From, pass)))
	call := Must(f.Video.Claim(ctx, clerk.Actor, Must(f.Video.Queue(ctx, clerk.Actor, "")).Waiting[0].ID))

	join := func(at *server, path, cookie string, want relay.Kind) {
		conn, reply, err := websocket.DefaultDialer.Dial("ws"+strings.TrimPrefix(at.url, "http")+path, http.Header{"Origin": {at.url}, "Cookie": {cookie}})
		Check(t, err)
		t.Cleanup(func() { _, _ = reply.Body.Close(), conn.Close() })
		Check(t, conn.SetReadDeadline(time.Now().Add(time.Minute)))
		for signal := (relay.Signal{}); signal.Kind != want; {
			Check(t, conn.ReadJSON(&signal))
		}
	}
	join(f.servers[0], "/desk/video/calls/"+call.ID.String()+"/socket", "vestibule_session="+string(clerk.Session), relay.Alone)
	join(f.servers[1], "/video/socket", "vestibule_video="+string(pass), relay.Start)
}
