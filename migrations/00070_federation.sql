-- +goose Up

CREATE TABLE signing_keys (
    id           text PRIMARY KEY,
    sealed       bytea NOT NULL,
    certificate  bytea NOT NULL,
    created_at   timestamptz NOT NULL,
    signs_from   timestamptz NOT NULL,
    withdrawn_at timestamptz
);

CREATE TABLE connections (
    id          uuid PRIMARY KEY,
    protocol    text NOT NULL CHECK (protocol IN ('saml', 'oidc')),
    -- A SAML entity ID or an OpenID client ID.
    identifier  text NOT NULL CHECK (identifier <> ''),
    name        text NOT NULL CHECK (name <> ''),
    -- The catalogue entry whose entitlement opens it. A patient app has none, and never speaks SAML.
    service_id  uuid REFERENCES services CHECK (service_id IS NOT NULL OR protocol = 'oidc'),
    home_url    text NOT NULL,
    demand      text NOT NULL,
    contexts    jsonb NOT NULL,
    release     jsonb NOT NULL,
    saml        jsonb NOT NULL,
    oidc        jsonb NOT NULL,
    secret_hash bytea,
    disabled    boolean NOT NULL,
    created_at  timestamptz NOT NULL,
    CONSTRAINT one_connection_per_identifier UNIQUE (protocol, identifier)
);

-- Messages that work once: SAML requests and clients' assertions.
CREATE TABLE spent_messages (
    key_hash   bytea PRIMARY KEY,
    expires_at timestamptz NOT NULL
);

-- Requests that were checked on arrival and wait for the user.
CREATE TABLE sign_in_requests (
    id            uuid PRIMARY KEY,
    connection_id uuid NOT NULL REFERENCES connections,
    address       text NOT NULL,
    request       jsonb NOT NULL,
    progress      jsonb NOT NULL,
    answered      boolean NOT NULL,
    expires_at    timestamptz NOT NULL
);
CREATE INDEX ON sign_in_requests (address, expires_at) WHERE NOT answered;

CREATE TABLE consents (
    id            uuid PRIMARY KEY,
    connection_id uuid NOT NULL REFERENCES connections,
    person_id     uuid NOT NULL REFERENCES accounts,
    patient_id    uuid NOT NULL REFERENCES patients,
    attributes    jsonb NOT NULL,
    offline       boolean NOT NULL,
    given_at      timestamptz NOT NULL,
    withdrawn_at  timestamptz
);
CREATE UNIQUE INDEX one_live_consent ON consents (person_id, connection_id, patient_id) WHERE withdrawn_at IS NULL;

-- One sign-in to one service. It outlives the session that made it, so session_id refers to nothing.
CREATE TABLE service_grants (
    id               uuid PRIMARY KEY,
    connection_id    uuid NOT NULL REFERENCES connections,
    person_id        uuid NOT NULL REFERENCES accounts,
    session_id       uuid NOT NULL,
    browser_hash     bytea,
    organization_id  uuid NOT NULL REFERENCES organizations,
    patient_id       uuid REFERENCES patients,
    attributes       jsonb NOT NULL,
    offline          boolean NOT NULL,
    context          text NOT NULL,
    methods          text NOT NULL,
    authenticated_at timestamptz NOT NULL,
    name_format      text NOT NULL,
    name_id          text NOT NULL,
    created_at       timestamptz NOT NULL,
    expires_at       timestamptz NOT NULL,
    ended_at         timestamptz
);
CREATE INDEX ON service_grants (person_id, id);
CREATE INDEX ON service_grants (session_id) WHERE ended_at IS NULL;
CREATE INDEX ON service_grants (browser_hash) WHERE ended_at IS NULL;
CREATE INDEX ON service_grants (name_id) WHERE ended_at IS NULL AND name_id <> '';

CREATE TABLE service_tokens (
    token_hash bytea PRIMARY KEY,
    grant_id   uuid NOT NULL REFERENCES service_grants ON DELETE CASCADE,
    kind       text NOT NULL CHECK (kind IN ('code', 'access', 'refresh')),
    terms      jsonb NOT NULL,
    issued_at  timestamptz NOT NULL,
    expires_at timestamptz NOT NULL,
    -- A spent code or refresh token is kept past its expiry, so that a second use is recognized.
    spent      boolean NOT NULL
);
CREATE INDEX ON service_tokens (grant_id);

-- A browser's round of the services that can be told of a sign-out in no other way.
CREATE TABLE sign_out_rounds (
    id           uuid PRIMARY KEY,
    browser_hash bytea,
    remaining    jsonb NOT NULL,
    asked        uuid,
    partial      boolean NOT NULL,
    finish       jsonb NOT NULL,
    expires_at   timestamptz NOT NULL
);

CREATE TABLE incidents (
    id              uuid PRIMARY KEY,
    number          integer GENERATED ALWAYS AS IDENTITY,
    organization_id uuid NOT NULL REFERENCES organizations,
    connection_id   uuid NOT NULL REFERENCES connections,
    person_id       uuid REFERENCES people,
    opened_at       timestamptz NOT NULL
);
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON incidents
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

CREATE TABLE incident_entries (
    id          uuid PRIMARY KEY,
    incident_id uuid NOT NULL REFERENCES incidents,
    kind        text NOT NULL CHECK (kind IN ('report', 'service_desk', 'notice', 'correction', 'closure')),
    sealed_note bytea NOT NULL,
    author_id   uuid NOT NULL REFERENCES people,
    at          timestamptz NOT NULL
);
CREATE INDEX ON incident_entries (incident_id);
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON incident_entries
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

COMMENT ON TABLE spent_messages IS 'fleeting';
COMMENT ON TABLE sign_in_requests IS 'fleeting';
COMMENT ON TABLE sign_out_rounds IS 'fleeting';
