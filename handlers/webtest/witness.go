package webtest

import (
	"net/url"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/gofiber/fiber/v2"
	"github.com/valyala/fasthttp"

	"vestibule/handlers/web"
	"vestibule/models/modeltest"
	"vestibule/views/locales"
)

// installWitness has the database note each transaction that changes a lasting table or writes an
// event. A table is lasting unless it is unlogged, listed here, or has the comment "fleeting".
// A call's heartbeats are no change: they come by themselves, during whichever form is being served.
const installWitness = `
	CREATE SCHEMA IF NOT EXISTS witness;
	CREATE UNLOGGED TABLE IF NOT EXISTS witness.changes (transaction xid8, name name, at timestamptz);
	CREATE OR REPLACE FUNCTION witness.note() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER AS $$
	DECLARE heartbeats text[] = ARRAY['patient_seen_at', 'clerk_seen_at', 'host_seen_at'];
	BEGIN
		IF TG_OP <> 'UPDATE' OR to_jsonb(NEW) - heartbeats <> to_jsonb(OLD) - heartbeats THEN
			INSERT INTO witness.changes VALUES (pg_current_xact_id(), TG_TABLE_NAME, clock_timestamp());
		END IF;
		RETURN NULL;
	END $$;
	DO $$ DECLARE name name; BEGIN
		FOR name IN SELECT relname FROM pg_class WHERE relkind = 'r' AND relpersistence = 'p'
			AND relnamespace = to_regnamespace('public') AND obj_description(oid, 'pg_class') IS DISTINCT FROM 'fleeting'
			AND relname NOT LIKE 'river%' AND relname NOT IN (
				'sessions', 'stopped_sessions', 'guesses', 'enrolments', 'mrn_misses', 'video_passes', 'sweeps', 'demo_clinic',
				'audit_vouchers', 'audit_links', 'audit_checkpoints', 'audit_cursors')
		LOOP
			EXECUTE format('CREATE OR REPLACE TRIGGER witness AFTER INSERT OR UPDATE OR DELETE ON %I
				FOR EACH ROW EXECUTE FUNCTION witness.note()', name);
		END LOOP;
	END $$`

// witness keeps what a test sent, to hold the application to three rules when the test ends: a form that
// changes something lasting writes an event in the same transaction (9.3a), no secret is logged (9.2b),
// and no page keeps its state in a cookie.
type witness struct {
	mu      sync.Mutex
	posts   []post
	secrets map[string]string
	// strays are cookies that no page should set, each with a path that did.
	strays map[string]string
}

type post struct {
	route      string
	start, end time.Time
}

var (
	secretName = regexp.MustCompile(`password|secret|token|verifier|^answer_|^(pin|code|health_number)$`)
	// browserWide cookies are true of every tab. The demo's sample services stand for other sites.
	browserWide = regexp.MustCompile(`vestibule_(session|browser|device|language|notice|sample_.*)$`)
	// tellable secrets could not turn up by chance, as the password "wrong" could.
	tellable = regexp.MustCompile(`^.{14,}$|^.*\d.*$`)
)

// watch wraps the server so that the witness sees each request once it has been answered.
func (s *Server) watch(server *fiber.App) {
	s.Exec(installWitness)
	s.witness = &witness{secrets: map[string]string{}, strays: map[string]string{}}
	routes, inner := s.App.Routes(), server.Server().Handler
	server.Server().Handler = func(c *fasthttp.RequestCtx) {
		start, path := time.Now(), string(c.Path())
		inner(c)
		w := s.witness
		w.mu.Lock()
		defer w.mu.Unlock()
		// A page's own polling runs beside whatever the test does next, so its changes cannot be told apart.
		if route, found := Match(routes, string(c.Method()), path); found && c.IsPost() && !route.Background {
			w.posts = append(w.posts, post{route.Path, start, time.Now()})
		}
		typed := string(c.URI().QueryString())
		if !c.Request.IsBodyStream() {
			typed += "&" + string(c.Request.Body())
		}
		fields, _ := url.ParseQuery(typed)
		for name, values := range fields {
			if value := values[0]; secretName.MatchString(name) && len(value) >= 6 && tellable.MatchString(value) {
				w.secrets[value] = "the field " + name + " of " + path
			}
		}
		for name := range c.Response.Header.Cookies() {
			if !browserWide.Match(name) {
				w.strays[string(name)] = path
			}
		}
		for name, value := range c.Request.Header.Cookies() {
			if len(value) >= 20 && string(name) != "notice" {
				w.secrets[string(value)] = "the cookie " + string(name)
			}
		}
	}
}

// Match finds the route that serves a path.
func Match(routes []web.Route, method, path string) (web.Route, bool) {
	parts := strings.Split(path, "/")
	i := slices.IndexFunc(routes, func(route web.Route) bool {
		return route.Method == method && strings.Count(route.Path, "/") == len(parts)-1 &&
			slices.EqualFunc(strings.Split(route.Path, "/"), parts, func(want, got string) bool { return want == got || strings.HasPrefix(want, ":") })
	})
	if i < 0 {
		return web.Route{}, false
	}
	return routes[i], true
}

// Change is one committed transaction that changed a lasting table or wrote an event.
type Change struct {
	At time.Time
	// Tables names the lasting tables, divided by commas.
	Tables  string
	Audited bool
	// Route is the path of the POST route that was being served, or "" if none was.
	Route string
}

// ChangesSince lists them from a moment on the wall clock.
func (s *Server) ChangesSince(start time.Time) (changes []Change) {
	modeltest.Check(s.T, s.DB.Raw(`SELECT min(at) AS at, bool_or(name = 'audit_events') AS audited,
			coalesce(string_agg(DISTINCT name, ', ') FILTER (WHERE name <> 'audit_events'), '') AS tables
		FROM witness.changes WHERE at >= ? GROUP BY transaction`, start).Scan(&changes).Error)
	s.witness.mu.Lock()
	defer s.witness.mu.Unlock()
	for i, change := range changes {
		for _, post := range s.witness.posts {
			if change.At.After(post.start) && change.At.Before(post.end) {
				changes[i].Route = post.route
			}
		}
	}
	return changes
}

// Breaches lists the ways in which the requests so far broke the witness's rules, and forgets those requests.
func (s *Server) Breaches() (breaches []string) {
	for _, change := range s.ChangesSince(time.Unix(0, 0)) {
		if change.Route != "" && !change.Audited {
			breaches = append(breaches, "POST "+change.Route+" changed "+change.Tables+" with no audit event in the same transaction")
		}
	}
	w := s.witness
	w.mu.Lock()
	defer w.mu.Unlock()
	var recorded string
	modeltest.Check(s.T, s.DB.Raw(`SELECT coalesce(string_agg(agent || ' ' || CAST(details AS text), ' '), '') FROM audit_events`).Scan(&recorded).Error)
	for place, text := range map[string]string{"an audit event": recorded, "the log": s.Logged.String()} {
		for secret, source := range w.secrets {
			if strings.Contains(text, secret) && regexp.MustCompile(`(^|[^\w.-])`+regexp.QuoteMeta(secret)+`($|[^\w-])`).MatchString(text) {
				breaches = append(breaches, source+" reached "+place+": "+secret)
			}
		}
	}
	for name, path := range w.strays {
		breaches = append(breaches, path+" set the cookie "+name+", which every tab shares: use web.Flow or web.Kept")
	}
	clear(w.strays)
	var kinds []string
	modeltest.Check(s.T, s.DB.Raw(`SELECT DISTINCT kind FROM audit_events WHERE kind NOT LIKE 'test.%'`).Scan(&kinds).Error)
	for _, kind := range kinds {
		if !locales.Has("event." + kind) {
			breaches = append(breaches, "the kind "+kind+" needs the message event."+kind)
		}
	}
	w.posts, w.secrets = nil, map[string]string{}
	return breaches
}
