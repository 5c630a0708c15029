-- +goose Up

-- One patient's way to a video check, from the request or invitation to the decision.
CREATE TABLE video_visits (
    id              uuid PRIMARY KEY,
    organization_id uuid NOT NULL REFERENCES organizations,
    patient_id      uuid REFERENCES patients CHECK (patient_id IS NOT NULL OR state IN ('requested', 'cancelled')),
    state           text NOT NULL CHECK (state IN ('requested', 'invited', 'approved', 'refused', 'cancelled')),
    language        text NOT NULL CHECK (language IN ('en', 'fr')),
    -- What the patient typed and, just after approval, their PIN. Erased once the visit has expired.
    sealed          bytea,
    created_at      timestamptz NOT NULL,
    starts_at       timestamptz NOT NULL,
    expires_at      timestamptz NOT NULL,
    -- How many invitations have been sent. Only the latest one's link and code work.
    revision        integer NOT NULL,
    link_hash       bytea UNIQUE,
    code_hash       bytea UNIQUE,
    -- The pass of the one browser that has the patient's place.
    seated_pass     bytea,
    waiting_since   timestamptz CHECK ((waiting_since IS NULL) = (seated_pass IS NULL)),
    patient_seen_at timestamptz,
    check_id        uuid REFERENCES identity_checks CHECK ((check_id IS NOT NULL) = (state IN ('approved', 'refused')))
);
CREATE UNIQUE INDEX one_video_invitation ON video_visits (patient_id) WHERE state = 'invited';
CREATE INDEX ON video_visits (organization_id, starts_at) WHERE state IN ('requested', 'invited');
CREATE INDEX ON video_visits (patient_id);
CREATE INDEX ON video_visits (expires_at) WHERE sealed IS NOT NULL;

-- A browser that has presented a visit's link or code.
CREATE TABLE video_passes (
    token_hash bytea PRIMARY KEY,
    visit_id   uuid NOT NULL REFERENCES video_visits,
    consented  boolean NOT NULL
);
CREATE INDEX ON video_passes (visit_id);

-- One clerk's turn with a waiting patient.
CREATE TABLE video_calls (
    id             uuid PRIMARY KEY,
    visit_id       uuid NOT NULL REFERENCES video_visits,
    clerk_id       uuid NOT NULL REFERENCES people,
    started_at     timestamptz NOT NULL,
    clerk_seen_at  timestamptz NOT NULL,
    -- When the relay had first carried the patient's video to the clerk.
    carried_at     timestamptz,
    ended_at       timestamptz,
    ending         text NOT NULL CHECK ((ending = '') = (ended_at IS NULL)),
    -- Why the clerk refused.
    ground         text NOT NULL CHECK ((ground <> '') = (ending = 'refused')),
    detail         text NOT NULL,
    stills         text NOT NULL CHECK (stills IN ('unasked', 'asked', 'declined', 'agreed', 'wanted')),
    -- The server whose relay has the call's room, and how other servers reach it.
    host_id        uuid,
    host_url       text NOT NULL DEFAULT '',
    host_seen_at   timestamptz,
    CONSTRAINT approval_needs_video CHECK (ending <> 'approved' OR carried_at IS NOT NULL)
);
CREATE INDEX ON video_calls (visit_id);
CREATE UNIQUE INDEX one_call_per_visit ON video_calls (visit_id) WHERE ended_at IS NULL;
CREATE UNIQUE INDEX one_call_per_clerk ON video_calls (clerk_id) WHERE ended_at IS NULL;
CREATE TRIGGER kept_for_good BEFORE DELETE OR TRUNCATE ON video_calls
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
