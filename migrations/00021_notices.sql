-- +goose Up

CREATE TABLE notices (
    id              uuid PRIMARY KEY,
    organization_id uuid REFERENCES organizations,
    person_id       uuid REFERENCES people,
    message         text NOT NULL CHECK (message <> ''),
    -- Names the occasion, so that it is announced only once.
    key             text UNIQUE,
    -- The message's values. Its link, code and appointment are removed when it leaves the queue.
    sealed          bytea NOT NULL,
    state           text NOT NULL CHECK (state IN
        ('queued', 'sent', 'refused', 'no_address', 'no_mail_server', 'posted', 'withdrawn')),
    queued_at       timestamptz NOT NULL,
    sent_at         timestamptz,
    CHECK ((sent_at IS NOT NULL) = (state IN ('sent', 'posted')))
);
CREATE INDEX ON notices (person_id) WHERE person_id IS NOT NULL;
CREATE INDEX ON notices (organization_id, message, id) WHERE state IN ('refused', 'no_address', 'no_mail_server');
