package connect_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/crewjam/saml"

	"vestibule/models/federation"
	. "vestibule/models/modeltest"
)

func (p *peer) logoutRequest(assertion *saml.Assertion) (id, address string) {
	request := Must(p.sp().MakeLogoutRequest(p.URL+"/saml/slo", assertion.Subject.NameID.Value))
	request.SessionIndex = &saml.SessionIndex{Value: assertion.AuthnStatements[0].SessionIndex}
	return request.ID, Must(p.sp().RedirectLogoutRequestURL(request, awkward)).String()
}

func TestSingleLogoutReachesEveryServiceByItsOwnChannel(t *testing.T) {
	t.Parallel()
	w, soap := newWorld(t), newInbox(t)
	soap.answer(http.StatusOK, `<Envelope><Body><LogoutResponse xmlns="urn:oasis:names:tc:SAML:2.0:protocol"><Status><StatusCode Value="`+
		saml.StatusSuccess+`"/></Status></LogoutResponse></Body></Envelope>`)
	asker, front, c := w.peer("asker.example"), w.peer("front.example"), w.client()
	back := w.peer("back.example", func(c *federation.Connection) { c.SAML.LogoutSOAP.URL = soap.URL })
	v := w.as(w.doctor)
	id, address := asker.logoutRequest(asker.assertion(v.Get(asker.redirect(""))))
	named := front.assertion(v.Get(front.redirect("")))
	back.assertion(v.Get(back.redirect("")))
	c.finish(c.ask(v))

	unsigned, _, _ := strings.Cut(address, "&SigAlg")
	v.Get(unsigned).Status(http.StatusBadRequest)
	_, byStranger := w.peer("stranger.example").logoutRequest(named)
	v.Get(byStranger)
	v.Get("/account").At("/account")

	brought := front.sentOn(v.Get(address))
	question := Must(front.sp().ValidateLogoutRequest(brought))
	Equal(t, "NameID", *question.NameID, *named.Subject.NameID)
	Equal(t, "SessionIndex", question.SessionIndex.Value, named.AuthnStatements[0].SessionIndex)
	answered := asker.sentOn(v.Get(Must(front.sp().MakeRedirectLogoutResponse(question.ID, brought.URL.Query().Get("RelayState"))).String()))
	Equal(t, "partial", Must(asker.sp().ParseLogoutResponse(answered, []string{id})).Status.StatusCode.StatusCode != nil, false)
	Equal(t, "RelayState", answered.URL.Query().Get("RelayState"), awkward)

	v.Get("/account").At("/signin")
	v.Get(address).Status(http.StatusBadRequest).Says("used before")
	Equal(t, "logout tokens", len(c.loggedOut()), 1)
	back.provider.SloURL = *Must(url.Parse(soap.URL))
	Equal(t, "by SOAP", Must(back.sp().ParseXMLSOAPLogoutRequest([]byte(soap.take()[0]))).NameID.Value, w.doctor.Actor.ID.String())
	Equal(t, "confirmed", len(w.Events("service.logout_delivered")), 3)
}

func TestAServiceThatDoesNotAnswerMakesALogoutPartial(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	byPost := func(c *federation.Connection) {
		c.SAML.LogoutPost, c.SAML.LogoutRedirect = c.SAML.LogoutRedirect, federation.Endpoint{}
	}
	asker, silent, v := w.peer("asker.example", byPost), w.peer("silent.example", byPost), w.as(w.doctor)
	id, address := asker.logoutRequest(asker.assertion(v.Get(asker.redirect(""))))
	silent.assertion(v.Get(silent.redirect("")))

	question := fieldsOf(v.Get(address).Find("#handover"))
	Must(silent.sp().ValidateLogoutRequestForm(question.Get("SAMLRequest")))
	round := "/connect/signout/" + question.Get("RelayState")
	w.browser().Get(round).Status(http.StatusNotFound)
	answer := fieldsOf(v.Get(round).Find("#handover"))
	posted := &http.Request{Method: http.MethodPost, URL: &asker.provider.SloURL, PostForm: answer}
	Equal(t, "status", Must(asker.sp().ParseLogoutResponse(posted, []string{id})).Status.StatusCode.StatusCode.Value, saml.StatusPartialLogout)
	Equal(t, "recorded", len(w.Events("service.logout_failed")), 1)
}

func TestSigningOutHereEndsWhatThisBrowserOpenedEvenInASessionThatTimedOut(t *testing.T) {
	t.Parallel()
	c := newWorld(t).client()
	deaf := c.peer("deaf.example", func(c *federation.Connection) { c.SAML.LogoutRedirect = federation.Endpoint{} })
	v := c.as(c.doctor)
	morning := c.finish(c.ask(v))
	c.Time.Advance(20 * time.Minute)
	deaf.assertion(c.signIn(v.Get(deaf.redirect("")), c.doctor))
	elsewhere := c.finish(c.signIn(c.ask(c.browser()), c.doctor))
	Equal(t, "before", c.active(morning.Refresh), true)

	v.Get("/account").Press("Sign out").At("/signin").Says("some services could not be told")
	Equal(t, "after", c.active(morning.Refresh), false)
	Equal(t, "in another browser", c.active(elsewhere.Refresh), true)
	Equal(t, "logouts", len(c.loggedOut()), 1)

	c.Time.Advance(20 * time.Minute)
	Check(t, c.DB.Exec(`DELETE FROM sessions`).Error) // As when their browsers come back and are told that they timed out.
	evening := c.finish(c.signIn(c.ask(v), c.doctor))
	Equal(t, "in the other browser, whose session is gone", c.active(elsewhere.Refresh), true)
	v.Get("/account").Press("Sign out all other devices").At("/account")
	Equal(t, "there, once signed out from here", c.active(elsewhere.Refresh), false)
	Equal(t, "here", c.active(evening.Refresh), true)
}
