-- +goose Up

ALTER TABLE accounts
    -- How many rows the account has in passkeys, kept here so that a request need not count them.
    ADD passkeys integer NOT NULL DEFAULT 0,
    -- The number that codes go to (4.3.9.1a). It is apart from the number on a person's file.
    ADD phone_sealed bytea,
    ADD phone_hash bytea,
    ADD phone_channel text NOT NULL DEFAULT '' CHECK (phone_channel IN ('', 'text', 'voice')),
    ADD phone_set_at timestamptz,
    -- The help-desk agent who set it, or NULL if its owner did.
    ADD phone_set_by uuid REFERENCES people,
    -- When a code sent to it last came back.
    ADD phone_confirmed_at timestamptz,
    -- The security questions, divided by spaces, and one hash of all their answers.
    ADD questions text NOT NULL DEFAULT '',
    ADD answers_hash text NOT NULL DEFAULT '',
    -- True from a run of wrong guesses until a challenge is next passed.
    ADD challenged boolean NOT NULL DEFAULT false,
    -- Resets are mailed only while this is also the address on the person's file.
    ADD confirmed_email text NOT NULL DEFAULT '';
CREATE INDEX ON accounts (phone_hash) WHERE phone_hash IS NOT NULL;
CREATE INDEX ON accounts (confirmed_email) WHERE confirmed_email <> '';
CREATE INDEX people_by_email ON people (lower(email)) WHERE email <> '';

ALTER TABLE sessions
    DROP second_factor,
    -- What has been presented since authenticated_at, divided by spaces.
    ADD methods text NOT NULL,
    ADD authenticated_at timestamptz NOT NULL,
    -- When a second factor was last presented that may also confirm a change to the account.
    ADD confirmed_at timestamptz,
    ADD device_hash bytea,
    -- What the risk rules found when the password was given.
    ADD remembered boolean NOT NULL,
    ADD challenged boolean NOT NULL;

CREATE TABLE passkeys (
    id            uuid PRIMARY KEY,
    person_id     uuid NOT NULL REFERENCES accounts,
    credential_id bytea NOT NULL CONSTRAINT one_owner_per_passkey UNIQUE,
    name          text NOT NULL CHECK (name <> ''),
    -- The public key, signature counter and backup flags.
    credential    jsonb NOT NULL,
    created_at    timestamptz NOT NULL,
    last_used_at  timestamptz
);
CREATE INDEX ON passkeys (person_id);

-- A challenge is stored only once it is answered, so that showing a page writes nothing.
CREATE TABLE spent_challenges (
    challenge  text PRIMARY KEY,
    expires_at timestamptz NOT NULL
);

-- The code last sent by phone for a session or an enrolment.
CREATE TABLE phone_codes (
    holder        uuid PRIMARY KEY,
    code_hash     bytea NOT NULL,
    sealed_number bytea NOT NULL,
    channel       text NOT NULL,
    tries         integer NOT NULL,
    expires_at    timestamptz NOT NULL
);

CREATE TABLE do_not_call (
    id          uuid PRIMARY KEY,
    number_hash bytea NOT NULL UNIQUE,
    ending      text NOT NULL,
    listed_at   timestamptz NOT NULL
);

CREATE TABLE remembered_devices (
    id            uuid PRIMARY KEY,
    person_id     uuid NOT NULL REFERENCES accounts,
    device_hash   bytea NOT NULL,
    agent         text NOT NULL,
    remembered_at timestamptz NOT NULL,
    expires_at    timestamptz NOT NULL,
    UNIQUE (person_id, device_hash)
);

-- A network or a device that may not sign in: to one account, or without a person_id to any.
CREATE TABLE blocks (
    id          uuid PRIMARY KEY,
    network     cidr UNIQUE,
    device_hash bytea CHECK ((network IS NULL) <> (device_hash IS NULL)),
    person_id   uuid REFERENCES accounts CHECK (person_id IS NULL OR network IS NULL),
    agent       text NOT NULL,
    note        text NOT NULL,
    blocked_at  timestamptz NOT NULL
);
CREATE UNIQUE INDEX ON blocks (device_hash, person_id) NULLS NOT DISTINCT WHERE device_hash IS NOT NULL;
CREATE INDEX ON blocks USING gist (network inet_ops);

-- Devices on which sign-ins failed lately, for an administrator to choose from.
CREATE TABLE failing_devices (
    id          uuid PRIMARY KEY,
    device_hash bytea NOT NULL UNIQUE,
    address     text NOT NULL,
    agent       text NOT NULL,
    failures    integer NOT NULL,
    last_at     timestamptz NOT NULL
);

COMMENT ON TABLE spent_challenges IS 'fleeting';
COMMENT ON TABLE phone_codes IS 'fleeting';
COMMENT ON TABLE failing_devices IS 'fleeting';
