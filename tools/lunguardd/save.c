// SPDX-License-Identifier: GPL-2.0
/* Saving the states that the module hands over. */
#include <errno.h>
#include <lunguard/helper.h>
#include <lunguard/names.h>
#include <stdint.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "lib/file.h"
#include "lunguardd/files.h"
#include "lunguardd/history.h"

/* The module retries, so a lasting fault would otherwise fill the journal. */
static char *last_complaint;

static void complain(char *message)
{
	if (!last_complaint || strcmp(message, last_complaint) != 0)
		say("%s", message);
	free(last_complaint);
	last_complaint = message;
}

/* @text stays empty if there is no request after all. */
static enum status fetch(int channel, struct lg_save_request *request, struct bytes *text)
{
	for (size_t capacity = 0;; capacity = request->length) {
		bytes_wipe(text);
		*text = (struct bytes){ must(malloc(capacity + 1)), capacity };
		/* The module fills it under a lock, where no page fault should wait for a disk. */
		explicit_bzero(text->data, capacity);
		*request = (struct lg_save_request){ .text = (uintptr_t)text->data,
						     .length = capacity };
		if (!ioctl(channel, LG_IOC_FETCH, request))
			break;
		if (errno == EAGAIN) {
			bytes_wipe(text);
			return STATUS_OK;
		}
		if (errno != EMSGSIZE)
			return fail(STATUS_FAILED, NULL, "can't talk to the module: %m");
	}
	text->size = request->length;
	text->data[text->size] = '\0';
	return STATUS_OK;
}

/* Return: 0 or an errno. ETIMEDOUT says that the module has given up. */
static int finish(int channel, const struct lg_save_request *request, int fd, int error)
{
	struct lg_save_result result = { request->id, STATE_SEAL_OFFSET, fd, error };

	return ioctl(channel, LG_IOC_FINISH, &result) ? errno : 0;
}

/* A file that we can't read may be the only copy of something, and is never replaced. */
static int check_files(const struct files *files, const struct lg_save_request *request,
		       const struct bytes *text, struct state_file *current)
{
	struct fault fault;
	bool loaded = files_load(files, current, &fault);

	if (request->flags & LG_SAVE_FIRST && (files_exist(files) || !current->missing)) {
		complain(format("%s holds another coordinator's state, so '%s' is not saved",
				files->current, request->name));
		return EEXIST;
	}
	if (!loaded && !current->missing) {
		complain(format("%s %s, so '%s' is not saved; run 'lunguardd --discard %s'",
				fault.path, fault.problem, request->name, request->name));
		return EIO;
	}
	if (loaded && is_standby(current) && state_has_statements(text->data)) {
		complain(format(
			"'%s' is a cluster resource whose directory is not mounted, so it is not saved",
			request->name));
		return EIO;
	}
	return 0;
}

/* The state is in force whatever we do, so it can go in place at once. */
static int save_in_force(const struct files *files, const struct state_file *current,
			 const struct bytes *text, const struct bytes *file)
{
	if (!current->text || strcmp(current->text, text->data) != 0)
		return file_create(files->next, file->data, file->size, NULL) ?:
			       files_advance(files, current, text->data);
	/* This begins a history where there is none. */
	history_record(files->name, files->current, current->text, current->text);
	return 0;
}

/* The state counts from the moment that the module seals it. Return: whether it was told. */
static bool save_staged(int channel, const struct lg_save_request *request,
			const struct files *files, const struct bytes *file, int *error)
{
	int fd;

	*error = file_create(files->next, file->data, file->size, &fd);
	if (*error)
		return false;
	*error = file_sync_directory(files->next);
	if (*error) {
		close(fd);
		return false;
	}

	*error = finish(channel, request, fd, 0);
	close(fd);
	if (*error) {
		unlink(files->next);
		file_sync_directory(files->next);
	}
	return true;
}

enum status serve_request(int channel, const char *directory)
{
	AUTO_WIPE struct bytes text = {}, file = {};
	AUTO_FILES struct files files = {};
	AUTO_FREE char *mount = NULL;
	AUTO_STATE struct state_file current = {};
	bool told = false;
	struct lg_save_request request;
	int error;

	TRY(fetch(channel, &request, &text));
	if (!text.data)
		return STATUS_OK;
	mount = cluster_mount(request.name);
	files = files_of(is_mounted(mount) ? mount : directory, request.name);
	error = check_files(&files, &request, &text, &current);
	if (!error && !state_has_statements(text.data) && is_mounted(mount)) {
		complain(format("'%s' is a running cluster resource, so its state is not removed",
				request.name));
		error = EIO;
	}
	if (error) {
		finish(channel, &request, -1, error);
		return STATUS_OK;
	}

	file = state_encode(text.data, text.size, false);
	if (request.flags & LG_SAVE_IN_FORCE)
		error = save_in_force(&files, &current, &text, &file);
	else
		told = save_staged(channel, &request, &files, &file, &error);
	if (told && !error)
		error = files_advance(&files, &current, text.data);
	/* To the module, EEXIST means what check_files() means by it. */
	if (!told)
		finish(channel, &request, -1, error == EEXIST ? EIO : error);

	if (error) {
		complain(format("can't save %s: %s", files.current, strerror(error)));
	} else {
		free(last_complaint);
		last_complaint = NULL;
	}
	return STATUS_OK;
}
