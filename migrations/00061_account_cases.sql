-- +goose Up

-- One suspension or revocation (2.1.4a, 2.2.2a). A rule that acts by itself leaves opened_by or closed_by empty.
CREATE TABLE account_cases (
    id              uuid PRIMARY KEY,
    organization_id uuid NOT NULL REFERENCES organizations,
    person_id       uuid NOT NULL REFERENCES accounts,
    user_id         text NOT NULL,
    kind            text NOT NULL,
    ground          text NOT NULL,
    opened_by       uuid REFERENCES people,
    opened_at       timestamptz NOT NULL,
    returns_at      timestamptz CHECK ((returns_at IS NOT NULL) = (ground = 'leave')),
    closed_by       uuid REFERENCES people CHECK (closed_by <> person_id),
    closed_at       timestamptz CHECK (closed_at IS NULL OR kind = 'suspension'),
    CHECK (kind = 'suspension' AND ground IN
            ('false_information', 'policy_breach', 'provider_request', 'user_request', 'leave', 'emergency', 'inactivity', 'review')
        OR kind = 'revocation' AND ground IN
            ('death', 'resignation', 'retirement', 'not_needed', 'duplicate', 'fraud', 'compromise', 'user_request'))
);
CREATE INDEX ON account_cases (person_id, id);
CREATE UNIQUE INDEX one_open_case_per_ground ON account_cases (person_id, organization_id, ground)
    WHERE kind = 'suspension' AND closed_at IS NULL;
CREATE INDEX ON account_cases (organization_id, id) WHERE kind = 'suspension' AND closed_at IS NULL;
CREATE INDEX ON account_cases (returns_at) WHERE returns_at IS NOT NULL AND closed_at IS NULL;
CREATE TRIGGER kept_for_good
    BEFORE DELETE OR TRUNCATE OR UPDATE OF id, organization_id, person_id, user_id, kind, ground, opened_by, opened_at, returns_at
    ON account_cases FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER closed_once BEFORE UPDATE ON account_cases
    FOR EACH ROW WHEN (OLD.closed_at IS NOT NULL) EXECUTE FUNCTION refuse_change();

CREATE TABLE case_notes (
    id        uuid PRIMARY KEY,
    case_id   uuid NOT NULL REFERENCES account_cases,
    kind      text NOT NULL CHECK (kind IN ('reason', 'action', 'investigation', 'findings')),
    -- A note may speak of someone's health or conduct, so it is encrypted.
    sealed    bytea NOT NULL,
    author_id uuid NOT NULL REFERENCES people,
    at        timestamptz NOT NULL
);
CREATE INDEX ON case_notes (case_id, id);
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON case_notes
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

-- The organizations that an account belongs to: those that enrolled its holder or know them as staff. Some are listed twice.
CREATE VIEW account_organizations AS
    SELECT person_id, organization_id FROM invitations WHERE state = 'spent'
    UNION ALL
    SELECT person_id, organization_id FROM affiliations;
