-- +goose Up

CREATE TABLE identity_checks (
    id              uuid PRIMARY KEY,
    organization_id uuid NOT NULL REFERENCES organizations,
    person_id       uuid NOT NULL REFERENCES people,
    verifier_id     uuid NOT NULL REFERENCES people CHECK (verifier_id <> person_id),
    method          text NOT NULL CHECK (method IN ('in_person', 'video', 'phone', 'earlier_record')),
    passed          boolean NOT NULL,
    documents       jsonb NOT NULL,
    -- Why the person could not come in, and any detail.
    reason          text NOT NULL,
    note            text NOT NULL,
    -- The record of an earlier check that stands in for documents (3.2d).
    reference       text NOT NULL CHECK (method <> 'earlier_record' OR reference <> ''),
    at              timestamptz NOT NULL,
    sequence        bigint GENERATED ALWAYS AS IDENTITY
);
CREATE INDEX ON identity_checks (person_id, sequence);
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON identity_checks
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

-- An invitation lets person_id open an account. With a patient_id it is a PIN, redeemed with that
-- patient's MRN and the person's birth date; without one it is a staff member's set-up code.
CREATE TABLE invitations (
    id              uuid PRIMARY KEY,
    organization_id uuid NOT NULL REFERENCES organizations,
    person_id       uuid NOT NULL REFERENCES people,
    patient_id      uuid REFERENCES patients,
    check_id        uuid REFERENCES identity_checks CHECK (patient_id IS NULL OR check_id IS NOT NULL),
    code_hash       bytea NOT NULL,
    issued_by       uuid REFERENCES people,
    issued_at       timestamptz NOT NULL,
    expires_at      timestamptz NOT NULL,
    misses          integer NOT NULL,
    state           text NOT NULL CHECK (state IN ('open', 'spent', 'cancelled')),
    sequence        bigint GENERATED ALWAYS AS IDENTITY
);
CREATE UNIQUE INDEX open_codes_differ ON invitations (code_hash) WHERE state = 'open';
CREATE UNIQUE INDEX one_open_invitation ON invitations (person_id, patient_id) NULLS NOT DISTINCT WHERE state = 'open';
CREATE INDEX ON invitations (patient_id, sequence);

-- Misses are counted by what was typed, patient or not, so that a hold reveals nothing.
CREATE TABLE mrn_misses (
    mrn_hash     bytea PRIMARY KEY,
    misses       integer NOT NULL,
    last_miss_at timestamptz NOT NULL
);

-- An enrolment under way. Nothing in it counts until it is completed.
CREATE TABLE enrolments (
    token_hash    bytea PRIMARY KEY,
    invitation_id uuid NOT NULL REFERENCES invitations,
    given_name    text NOT NULL,
    middle_name   text NOT NULL,
    family_name   text NOT NULL,
    user_id       text NOT NULL,
    password_hash text NOT NULL,
    terms_version integer NOT NULL,
    sealed_seed   bytea NOT NULL,
    expires_at    timestamptz NOT NULL
);
CREATE INDEX ON enrolments (invitation_id);
