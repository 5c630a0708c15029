package connect_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/google/uuid"

	"vestibule/handlers/webtest"
	"vestibule/models/entitlement"
	"vestibule/models/federation"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/policy"
	"vestibule/models/risk"
)

func TestARefusalSaysWhatIsMissingAndGivesTheServiceAnError(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	p, c := w.peer("labs.example"), w.client()
	_, patient := w.patient(true)
	refused := func(v *webtest.Visitor, phrases ...string) {
		t.Helper()
		page := v.Get(p.redirect("")).Status(http.StatusForbidden).Says(phrases...).Hides("SAMLResponse")
		Equal(t, "SAML", p.refusal(page.Press("Go back")), "RequestDenied")
		page = c.ask(v).Status(http.StatusForbidden).Says(phrases...)
		v.Get(page.Path()).Status(http.StatusForbidden)
		Equal(t, "OpenID", c.returned(page.Press("Go back")).Get("error"), "access_denied")
		Equal(t, "OpenID, unseen", c.returned(c.ask(v, "prompt", "none")).Get("error"), "access_denied")
	}
	refused(w.as(patient), "only for clinicians and staff", "613-555-0199")

	sponsor := w.Staff(people.Sponsor)
	w.Exec(`UPDATE people SET level = 1 WHERE id = ?`, w.doctor.Actor.ID)
	refused(w.as(w.doctor), "AL2")
	w.Exec(`UPDATE people SET level = 2 WHERE id = ?`, w.doctor.Actor.ID)
	w.unentitle(w.doctor)
	refused(w.as(w.doctor), "Whom to ask", sponsor.Actor.Full(), sponsor.Actor.Email)
	Equal(t, "refusals recorded", len(w.Events("service.refused")), 9)
	Equal(t, "grants", w.Count("service_grants"), 0)
}

func TestSomeoneInTheWrongAccountChangesItAndCarriesOn(t *testing.T) {
	t.Parallel()
	c := newWorld(t).client()
	_, patient := c.patient(false)
	tokens := c.finish(c.signIn(c.ask(c.as(patient)).Status(http.StatusForbidden).Follow("Use another account"), c.doctor))
	Equal(t, "subject", c.userInfo(tokens.Access).Sub, c.doctor.Actor.ID.String())
}

func TestAServiceIsOpenOnlyAtTheHighestLevelAmongItAndItsPrerequisites(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	vault := Must(w.Offer(t.Context(), entitlement.Service{Code: "vault", Level: people.AL3}))
	viewer := Must(w.Offer(t.Context(), entitlement.Service{Code: "viewer", Level: people.AL2, Prerequisites: []uuid.UUID{vault.ID}}))
	c, user := w.client(func(c *federation.Connection) { c.ServiceID.UUID = viewer.ID }), Must(w.EntitledClinician(t.Context(), people.AL3, vault, viewer))
	tokens := c.finish(c.ask(w.as(user)))
	Equal(t, "at AL3", c.active(tokens.Access), true)

	w.Exec(`UPDATE people SET level = 2 WHERE id = ?`, user.Actor.ID)
	c.ask(w.as(user)).Status(http.StatusForbidden).Says("AL3")
	Equal(t, "at AL2", c.active(tokens.Access), false)
}

func TestNothingIsAssertedUntilThePasswordIsCurrentAndTheTermsAccepted(t *testing.T) {
	t.Parallel()
	c := newWorld(t).client()
	v := c.as(c.doctor)
	c.Exec(`UPDATE accounts SET terms_version = 0`)
	Equal(t, "unseen", c.returned(c.ask(v, "prompt", "none")).Get("error"), "login_required")
	c.finish(c.ask(v).At("/signin/terms").Submit("accept", "yes"))
	c.Exec(`UPDATE accounts SET password_set_at = ?`, c.Clock.Now().Add(-policy.Days(90)))
	c.ask(v).At("/account/password")
}

func TestAWeakerSessionStepsUpToWhatTheServiceDemands(t *testing.T) {
	t.Parallel()
	easy := newWorld(t).client()
	strict := easy.client(func(c *federation.Connection) { c.Demand = risk.AppOrPasskey })
	v, app := easy.browser(), easy.Contexts[2].Name
	easy.ask(v).Submit("user_id", easy.doctor.UserID, "password", easy.doctor.Password)
	v.Get("/signin/recovery-code").Submit("code", easy.doctor.RecoveryCodes[0])

	Equal(t, "with a recovery code", easy.verified(easy.finish(easy.ask(v, "acr_values", "urn:unheard-of")).ID).Acr, easy.Contexts[1].Name)
	easy.ask(v, "acr_values", app).At("/signin/code")
	Equal(t, "unseen", strict.returned(strict.ask(v, "prompt", "none")).Get("error"), "login_required")
	stepped := strict.finish(strict.ask(v).At("/signin/code").Submit("code", easy.Code(easy.doctor)))
	Equal(t, "with the app", strict.verified(stepped.ID).Acr, app)

	strict.register(strict.Connection, func(c *federation.Connection) { c.Demand = risk.Passkey })
	Equal(t, "a token from before the demand rose", strict.active(stepped.Access), false)
	lacking := strict.ask(v).Status(http.StatusForbidden).Says("A passkey")
	lacking.Follow("Set it up").OK()
	Equal(t, "without a passkey", strict.returned(lacking.Press("Go back")).Get("error"), "unmet_authentication_requirements")
}

func TestAClinicianWithTwoOrganizationsChoosesOne(t *testing.T) {
	t.Parallel()
	c := newWorld(t).client()
	hospital, stranger, v := c.Neighbour(), c.Neighbour(), c.as(c.doctor)
	Check(t, hospital.Entitle(t.Context(), Must(hospital.Bystander(t.Context(), people.Sponsor)), c.doctor.Actor, c.labs))
	Equal(t, "unseen", c.returned(c.ask(v, "prompt", "none")).Get("error"), "interaction_required")

	page := c.ask(v).OK().Says("Lakeview Clinic", hospital.Organization.Name).Hides(stranger.Organization.Name)
	page.Submit("choice", stranger.Organization.ID.String()).Refused("Choose one")
	tokens := c.finish(page.Submit("choice", hospital.Organization.ID.String()))
	Equal(t, "chosen", c.userInfo(tokens.Access).Organization, hospital.Organization.Name)
	Equal(t, "unseen, after choosing", c.userInfo(c.finish(c.ask(v, "prompt", "none")).Access).Organization, hospital.Organization.Name)

	home := c.finish(c.ask(v).Submit("choice", c.Organization.ID.String()))
	c.Exec(`UPDATE staff_roles SET ended_at = granted_at WHERE organization_id = ?`, hospital.Organization.ID)
	Equal(t, "under the one they left", c.active(tokens.Access), false)
	Check(t, c.Federation.Sweep(t.Context()))
	Equal(t, "sign-ins that the sweep leaves", c.Count("service_grants WHERE ended_at IS NULL"), 1)
	Equal(t, "under the other", c.active(home.Access), true)
}

func TestLosingTheRightStopsTokensAtOnceAndSendsLogout(t *testing.T) {
	t.Parallel()
	for name, each := range map[string]struct {
		lose func(*client)
		// announced is true when logout is queued with the change, and does not wait for the sweep.
		announced bool
	}{
		"suspension":       {func(c *client) { c.suspend(c.doctor) }, true},
		"lost entitlement": {func(c *client) { c.unentitle(c.doctor) }, true},
		"service off":      {func(c *client) { c.register(c.Connection, func(c *federation.Connection) { c.Disabled = true }) }, true},
		"revocation":       {func(c *client) { c.Exec(`UPDATE accounts SET revoked_at = ?`, c.Clock.Now()) }, false},
		"expired password": {func(c *client) { c.Exec(`UPDATE accounts SET password_set_at = password_set_at - interval '91 days'`) }, false},
		"new terms":        {func(c *client) { c.Exec(`UPDATE accounts SET terms_version = 0`) }, false},
		"password reset after a timeout": {func(c *client) {
			c.Exec(`DELETE FROM sessions`)
			c.Exec(`UPDATE accounts SET password_set_at = ?`, c.Clock.Now().Add(time.Second))
		}, false},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := newWorld(t).client()
			v := c.as(c.doctor)
			tokens, code := c.finish(c.ask(v)), c.returned(c.ask(v)).Get("code")
			Check(t, c.Federation.Sweep(t.Context()))
			Equal(t, "before", c.active(tokens.Access), true)

			each.lose(c)
			Equal(t, "logout queued at once", c.Count("river_job WHERE kind = 'oidc_logout'") == 1, each.announced)
			Equal(t, "userinfo", c.userInfo(tokens.Access).Status, http.StatusUnauthorized)
			Equal(t, "introspection", c.active(tokens.Access), false)
			Equal(t, "a code", c.exchange(code).Access, "")
			told := c.loggedOut()
			Equal(t, "told", len(told) > 0 && told[0].Sub == c.doctor.Actor.ID.String(), true)
			Equal(t, "refresh", c.refresh(tokens.Refresh).Access, "")
			Equal(t, "live grants", c.Count("service_grants WHERE ended_at IS NULL"), 0)
		})
	}
}

func TestNoAssertionOrTokenIsGivenWhileTheTrailCannotBeWritten(t *testing.T) {
	t.Parallel()
	c := newWorld(t).client()
	p, v := c.peer("labs.example"), c.as(c.doctor)
	code, request, mend := c.returned(c.ask(v)).Get("code"), p.redirect(""), c.BreakTrail()
	v.Get(request).Status(http.StatusServiceUnavailable).Hides("SAMLResponse")
	c.ask(v).Status(http.StatusServiceUnavailable)
	Equal(t, "exchange", c.exchange(code).Error, "temporarily_unavailable")
	mend()
	p.assertion(v.Get(request))
	Equal(t, "exchange, later", c.exchange(code).Status, http.StatusOK)
}

func TestUnansweredRequestsAreLimitedAndWhatLapsesIsClearedAway(t *testing.T) {
	t.Parallel()
	c := newWorld(t).client()
	c.Exec(`INSERT INTO sign_in_requests SELECT gen_random_uuid(), ?, '127.0.0.1', '{}', '{}', false, ? FROM generate_series(1, 1999)`,
		c.ID, c.Clock.Now().Add(time.Hour))
	c.ask(c.browser()).At("/signin")
	c.ask(c.browser()).Status(http.StatusTooManyRequests)
	tokens := c.finish(c.ask(c.as(c.doctor)))
	Check(t, c.Federation.Tidy(t.Context()))
	Equal(t, "a live token", c.active(tokens.Access), true)

	c.Time.Advance(policy.Days(31))
	Check(t, c.Federation.Tidy(t.Context()))
	Equal(t, "rows", c.Count("sign_in_requests")+c.Count("service_tokens")+c.Count("service_grants"), 0)
}
