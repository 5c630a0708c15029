package video

import (
	"context"
	"slices"

	"vestibule/models/relay"
	"vestibule/models/videocheck"
	"vestibule/views/ui"
)

// state is how a call stands, as one side can know it.
type state string

// wording is the message that each side reads in a state.
type wording struct {
	state          state
	patient, clerk string
}

// states is every state of a call, and the words for it on both sides. The scripts have no words of their own.
var states = []wording{
	// During a call, each browser works these out for itself, in static/video-link.js.
	{"starting", "video.status.starting", "video.status.starting"},
	{"connecting", "video.status.connecting", "video.status.connecting"},
	{"alone", "video.patient.alone", "video.clerk.alone"},
	{"connected", "video.status.connected", "video.status.connected"},
	{"voice_only", "video.patient.voice_only", "video.clerk.voice_only"},
	{"chat_only", "video.patient.chat_only", "video.clerk.chat_only"},
	{"weak", "video.status.weak", "video.clerk.weak"},
	{"frozen", "video.status.frozen", "video.status.frozen"},
	{"other_lost", "video.patient.other_lost", "video.clerk.other_lost"},
	{"reconnecting", "video.status.reconnecting", "video.status.reconnecting"},
	{"blocked", "video.status.blocked", "video.clerk.blocked"},
	{"incompatible", "video.status.incompatible", "video.status.incompatible"},
	{"replaced", "video.status.replaced", "video.status.replaced"},

	// Outside one, the server does.
	{state(videocheck.PlaceKept), "video.status.waiting", "video.ended.place_kept"},
	{state(videocheck.CameBack), "video.status.waiting", "video.ended.came_back"},
	{state(videocheck.OutOfTouch), "video.status.reconnecting", "video.ended.out_of_touch"},
	{state(videocheck.WithAnother), "video.status.connected", "video.ended.with_another"},
	{state(videocheck.MayReturn), "video.left.title", "video.ended.may_return"},
	{state(videocheck.VisitClosed), "video.gone.title", "video.ended.closed"},
	{state(videocheck.PINUnseen), "video.approved.title", "video.ended.pin_unseen"},
	{state(videocheck.PINSeen), "video.approved.title", "video.ended.pin_seen"},
	{state(videocheck.PINMissed), "video.gone.title", "video.ended.pin_missed"},
	{state(videocheck.PINUsed), "video.approved.spent", "video.ended.pin_used"},
	{state(videocheck.PINVoid), "video.approved.void", "video.ended.pin_void"},
	{state(videocheck.TurnedAway), "video.refused.title", "video.ended.refused"},
	{state(videocheck.HasAccount), "video.refused.title", "video.ended.has_account"},
	{state(videocheck.ToRematch), "video.wrong_file.title", "video.ended.wrong_file"},
}

func (w wording) messageFor(side relay.Side) string {
	if side == relay.Patient {
		return w.patient
	}
	return w.clerk
}

// reads is what one side reads in a state.
func reads[S ~string](ctx context.Context, side relay.Side, at S) string {
	row := slices.IndexFunc(states, func(w wording) bool { return w.state == state(at) })
	return ui.T(ctx, states[row].messageFor(side))
}

// Watched names all that a patient's page shows of their progress. The page is loaded again when this changes.
func Watched(progress videocheck.Progress) string {
	return string(progress.Stage) + " " + string(progress.PIN)
}
